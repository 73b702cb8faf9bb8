import { ClosedError } from '../../core/errors.js';
import type { RedisBackend } from '../../redis/backend.js';
import { Script } from '../../redis/connection/script.js';
import { throughSlotMoves } from '../../redis/connection/slot-moves.js';
import { isReplyError, misuse, withoutArguments } from '../../redis/errors.js';
import { isCluster, type RedisClient } from '../../redis/ioredis/client.js';
import { FOREIGN, lockSource, type Verb } from './lua.js';
import { type Claim, StoreError } from './store.js';

/** Small enough that Redis works on one batch while this process prepares the next. */
const LARGEST_BATCH = 32;
const RESOLVED = Promise.resolve();

type Socket = { readonly destroyed: boolean } | undefined;

export interface Delivery {
  /** Redis's clock when the script ran, in ms. Only a queued answer needs it, and has it. */
  readonly at: number;
  /** The connections that it may have gone over. */
  readonly sockets: readonly Socket[];
}

export type Reader<Result> = (reply: number, delivery: Delivery) => Result;

interface Caller {
  readonly read: Reader<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

interface Batch {
  readonly timeout: number;
  readonly keys: string[];
  readonly args: (string | number)[];
  readonly callers: Caller[];
}

/** Sends the operations that come together as one script call, in the order that they were asked for. */
export class Batcher {
  readonly #backend: RedisBackend;
  readonly #script: Script<number | string | (number | string)[]>;
  readonly #size: number;
  #open: Batch | undefined;
  #inFlight = 0;

  constructor(backend: RedisBackend) {
    this.#backend = backend;
    this.#script = new Script(lockSource(backend.isCluster));
    // On a Cluster, the keys of one script must share a slot.
    this.#size = backend.isCluster ? 1 : LARGEST_BATCH;
  }

  send<Result>(verb: Verb, claim: Claim, length: number, read: Reader<Result>): Promise<Result> {
    this.#backend.lastLogger = claim.logger;
    return new Promise((resolve, reject) => {
      if (this.#open?.timeout !== claim.timeout) this.flush();
      this.#open ??= { timeout: claim.timeout, keys: [], args: [], callers: [] };
      this.#open.keys.push(claim.name);
      this.#open.args.push(verb, claim.ticket, length);
      const count = this.#open.callers.push({ read, resolve, reject });
      // With nothing in flight, this caller is likely alone. Others gather behind it.
      if (count === this.#size || this.#inFlight === 0) this.flush();
      else if (count === 1) void RESOLVED.then(this.flush);
    });
  }

  readonly flush = (): void => {
    if (!this.#open) return;
    const { keys, args, callers, timeout } = this.#open;
    this.#open = undefined;
    let sockets: Socket[] | undefined;
    const call = (client: RedisClient, abandoned: () => boolean) => {
      sockets = isCluster(client) ? client.nodes().map((node) => node.stream) : [client.stream];
      return this.#script.call(keys, args)(client, abandoned);
    };
    this.#inFlight++;
    this.#backend.connection.send(
      this.#backend.isCluster ? throughSlotMoves(call) : call,
      timeout,
      (reply) => {
        this.#inFlight--;
        answer(callers, Array.isArray(reply) ? reply : [reply], sockets ?? []);
      },
      (error) => {
        this.#inFlight--;
        fail(callers, error as Error, sockets !== undefined);
      },
    );
  };
}

function answer(callers: Caller[], replies: (number | string)[], sockets: Socket[]): void {
  const delivery = { at: Number(replies[callers.length]), sockets };
  callers.forEach((caller, index) => {
    const reply = replies[index];
    if (reply !== FOREIGN) caller.resolve(caller.read(Number(reply), delivery));
    else caller.reject(new StoreError(misuse('Its Redis key holds other data'), false));
  });
}

function fail(callers: Caller[], error: Error, sent: boolean): void {
  const cause = isReplyError(error) ? withoutArguments(error) : error;
  // Redis refuses a script at its first write or not at all, so a refusal leaves nothing behind.
  const inDoubt = sent && !isReplyError(error);
  const failure = error instanceof ClosedError ? error : new StoreError(cause, inDoubt);
  for (const caller of callers) caller.reject(failure);
}
