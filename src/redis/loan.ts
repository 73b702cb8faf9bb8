import type { Command, Redis } from 'ioredis';
import { LONGEST_TIMER } from '../core/duration.js';
import { ignore, within } from '../core/waiting.js';
import type { RedisBackend } from './backend.js';
import { blockingTime, changesConnection, needsOwnConnection } from './commands.js';
import type { Connection } from './connection.js';
import { misuse, unavailable } from './errors.js';
import type { OwnedConnection } from './owned-connection.js';
import type { RedisSettings } from './settings.js';
import type { RedisClient } from './target.js';

/** ioredis passes further arguments for a command that is part of a pipeline. */
type Send = (command: Command, ...pipeline: unknown[]) => Promise<unknown>;

/** One callback's use of a client. Each command gets a deadline and the right connection. */
export class Loan {
  readonly #backend: RedisBackend;
  readonly #settings: RedisSettings;
  readonly #dedicated: OwnedConnection | undefined;
  readonly #blocked = new Set<OwnedConnection>();
  #unanswered = 0;
  #changed = false;
  #inTransaction = false;
  #ended = false;

  constructor(backend: RedisBackend, settings: RedisSettings, dedicated?: OwnedConnection) {
    this.#backend = backend;
    this.#settings = settings;
    this.#dedicated = dedicated;
    backend.lastLogger = settings.logger;
  }

  /** Whether the next borrower would find the connection as good as new. */
  get clean(): boolean {
    return this.#unanswered === 0 && !this.#changed && !this.#inTransaction;
  }

  async run<Result>(
    work: (client: Redis) => Result,
    signal?: AbortSignal,
  ): Promise<Awaited<Result>> {
    const connection = this.#dedicated ?? this.#backend.connection;
    // The connection's own deadline ends the first wait. The timers keep the process alive.
    const untilAborted = <Value>(promise: Promise<Value>) =>
      within(promise, LONGEST_TIMER, ignore as () => never, signal);
    try {
      const client = connection.ready ?? (await untilAborted(connection.connect()));
      signal?.throwIfAborted();
      const result = Promise.resolve(work(this.#guard(client, connection)));
      return await (signal || this.#dedicated ? untilAborted(result) : result);
    } finally {
      this.#ended = true;
      for (const blocked of this.#blocked) blocked.close();
    }
  }

  #guard(client: RedisClient, connection: Connection): Redis {
    const refuseClosing = () => {
      throw misuse('The pool owns this connection. Call close() on the pool instead.');
    };
    const sendCommand: Send = (command, ...pipeline) => {
      const answer = this.#route(client, connection, command, pipeline);
      // A pipeline or a callback listens to the command itself, not to what is returned here.
      command.promise.catch(ignore);
      answer.catch((error) => command.reject(error));
      return answer;
    };
    const replaced: Record<string | symbol, unknown> = { __proto__: null, sendCommand };
    replaced.disconnect = replaced.end = refuseClosing;
    // An automatic pipeline would mix the commands of several loans.
    if (client.options.enableAutoPipelining) {
      replaced.options = { ...client.options, enableAutoPipelining: false };
    }
    return new Proxy(client, {
      get: (target, name, guarded) => replaced[name] ?? Reflect.get(target, name, guarded),
    }) as Redis;
  }

  async #route(client: RedisClient, connection: Connection, command: Command, pipeline: unknown[]) {
    if (this.#ended) throw misuse('This Redis client was lent to a callback that has ended.');
    const name = command.name.toLowerCase();
    const pipelined = pipeline[0] !== undefined;
    const blocking = (command as { inTransaction?: boolean }).inTransaction
      ? undefined
      : blockingTime(command);
    const timeout = this.#deadline(blocking);
    const send = (target: RedisClient) =>
      (target.sendCommand as Send).call(target, command, ...pipeline);

    if (this.#dedicated) {
      // WATCH and the like would be gone on a new connection, in silence.
      if (connection.ready !== client) throw unavailable('The dedicated Redis connection was lost');
      return this.#track(name, connection.run(send, timeout));
    }
    if (needsOwnConnection(name, pipelined) || (pipelined && blocking !== undefined)) {
      throw misuse(
        `${name.toUpperCase()} would disturb other callers. Use redis.dedicated() for it.`,
      );
    }
    if (blocking !== undefined) return this.#block((own) => own.run(send, timeout));
    if (pipelined && connection.ready !== client)
      throw unavailable('The connection to Redis was lost');
    return connection.run(send, timeout);
  }

  #deadline(blocking: number | undefined): number {
    const { commandTimeout, blockingTimeout } = this.#settings;
    if (blocking === 0) return blockingTimeout;
    return Math.min(commandTimeout + (blocking ?? 0), LONGEST_TIMER);
  }

  async #track(name: string, answer: Promise<unknown>): Promise<unknown> {
    this.#changed ||= changesConnection(name);
    if (name === 'watch' || name === 'multi') this.#inTransaction = true;
    this.#unanswered++;
    try {
      const reply = await answer;
      if (name === 'exec' || name === 'discard') this.#inTransaction = false;
      return reply;
    } catch (error) {
      // After a timeout, the command may still be blocking the connection.
      this.#changed = true;
      throw error;
    } finally {
      this.#unanswered--;
    }
  }

  async #block(send: (connection: OwnedConnection) => Promise<unknown>): Promise<unknown> {
    const { dedicated, connectTimeout } = this.#backend;
    const connection = await dedicated.take(connectTimeout);
    let clean = false;
    this.#blocked.add(connection);
    try {
      if (this.#ended) throw misuse('This Redis client was lent to a callback that has ended.');
      const reply = await send(connection);
      clean = !this.#ended;
      return reply;
    } finally {
      this.#blocked.delete(connection);
      dedicated.give(connection, clean);
    }
  }
}
