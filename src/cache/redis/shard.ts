import { ignore, now, sleep } from '../../core/waiting.js';
import type { RedisBackend } from '../../redis/backend.js';
import type { Connection, Operation } from '../../redis/connection.js';
import { isReplyError, RedisError, withoutArguments } from '../../redis/errors.js';
import type { Script, ScriptArgument } from '../../redis/script.js';
import { throughSlotMoves } from '../../redis/slot-moves.js';
import { Pacer } from './pacer.js';
import { evictUpTo, release, renew, survey, write } from './scripts.js';

const FAILURES_BEFORE_OUTAGE = 3;
const PAUSE_BETWEEN_PROBES = 200;
const PAUSE_BEFORE_RETRY = 50;
const MOST_TIMEOUTS_IN_LINE = 30;
const PASSING_REFUSAL = /^(TRYAGAIN|CLUSTERDOWN|LOADING|MASTERDOWN|BUSY)\b|\bREADONLY\b/;
const URGENT = new Set<Script<unknown>>([renew, write, release, survey, evictUpTo]);

/** The keys of one Cluster slot. Each shard has outages of its own, as each master does. */
export class Shard {
  readonly base: string;
  readonly #connection: Connection;
  readonly #isCluster: boolean;
  readonly #channel: string;
  readonly #keys: readonly string[];
  readonly #mostInFlight: number;
  /** By timeout, so that no command waits behind one with more patience. */
  readonly #pacers = new Map<number, Pacer>();
  #failures = 0;
  #lastFailure: Error | undefined;
  #nextProbe = 0;

  constructor(backend: RedisBackend, base: string, channel: string, mostInFlight: number) {
    this.#mostInFlight = mostInFlight;
    this.base = base;
    this.#connection = backend.connection;
    this.#isCluster = backend.isCluster;
    this.#channel = channel;
    // Neither key exists. Redis refuses a script with two missing keys while their slot moves, so
    // no script ever sees half of a shard.
    this.#keys = [base, `${base}-`];
  }

  /**
   * The last failure, while Redis counts as down. Callers then go on without it, and a probe that
   * nobody waits for finds out when it is back.
   */
  outage(timeout: number): Error | undefined {
    if (this.#failures < FAILURES_BEFORE_OUTAGE) return undefined;
    if (now() >= this.#nextProbe) {
      this.#nextProbe = Infinity;
      this.run((client) => client.mget(...this.#keys), timeout)
        .catch(ignore)
        .then(() => {
          this.#nextProbe = now() + PAUSE_BETWEEN_PROBES;
        });
    }
    return this.#lastFailure;
  }

  run<Reply>(operation: Operation<Reply>, timeout: number): Promise<Reply> {
    return new Promise((resolve, reject) => this.send(operation, timeout, resolve, reject));
  }

  /** `run` with callbacks, which spares a hit one promise. */
  send<Reply>(
    operation: Operation<Reply>,
    timeout: number,
    onReply: (reply: Reply) => void,
    onFailure: (error: Error) => void,
  ): void {
    this.#connection.send(
      this.#isCluster ? throughSlotMoves(operation) : operation,
      timeout,
      (reply) => {
        this.#failures = 0;
        onReply(reply);
      },
      (error) => {
        if (error instanceof RedisError) {
          this.#failures++;
          this.#lastFailure = error;
        }
        onFailure(isReplyError(error) ? withoutArguments(error) : (error as Error));
      },
    );
  }

  operation<Reply>(script: Script<Reply>, args: readonly ScriptArgument[]): Operation<Reply> {
    return script.call(this.#keys, [this.#channel, ...args]);
  }

  /** Calls `send` when its turn comes, which is when its timeout should start. */
  #inTurn<Reply>(send: () => Promise<Reply>, timeout: number, urgent: boolean): Promise<Reply> {
    const pacer =
      this.#pacers.get(timeout) ?? new Pacer(this.#mostInFlight, timeout * MOST_TIMEOUTS_IN_LINE);
    this.#pacers.set(timeout, pacer);
    return pacer.run(send, urgent);
  }

  /** One try, outage or not. */
  once<Reply>(script: Script<Reply>, args: ScriptArgument[], timeout: number): Promise<Reply> {
    const send = () => this.run(this.operation(script, args), timeout);
    return this.#inTurn(send, timeout, URGENT.has(script));
  }

  /** One try, or none during an outage. */
  attempt<Reply>(script: Script<Reply>, args: ScriptArgument[], timeout: number): Promise<Reply> {
    const outage = this.outage(timeout);
    return outage ? Promise.reject(outage) : this.once(script, args, timeout);
  }

  /** Tries until `timeout`, outage or not. */
  async insist<Reply>(
    script: Script<Reply>,
    args: ScriptArgument[],
    timeout: number,
  ): Promise<Reply> {
    let deadline = now() + timeout;
    for (let first = true; ; first = false) {
      const send = () => {
        if (first) deadline = now() + timeout;
        const left = first ? timeout : Math.max(Math.ceil(deadline - now()), 1);
        return this.run(this.operation(script, args), left);
      };
      try {
        return await this.#inTurn(send, timeout, URGENT.has(script));
      } catch (error) {
        const mayPass =
          error instanceof RedisError || PASSING_REFUSAL.test((error as Error).message);
        if (!mayPass || now() + 2 * PAUSE_BEFORE_RETRY > deadline) throw error;
        await sleep(PAUSE_BEFORE_RETRY);
      }
    }
  }
}
