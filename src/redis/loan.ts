import type { Redis } from 'ioredis';
import { LONGEST_TIMER } from '../core/duration.js';
import { deferred, ignore, within } from '../core/waiting.js';
import type { RedisBackend } from './backend.js';
import { blockingTime, disturbance } from './commands.js';
import type { Connection, Operation } from './connection.js';
import { DedicatedUse } from './dedicated-use.js';
import { misuse } from './errors.js';
import { untilAbandoned } from './late-commands.js';
import { lendClient, type Request } from './lent-client.js';
import type { OwnedConnection } from './owned-connection.js';
import type { RedisSettings } from './settings.js';

const ended = () => misuse('This Redis client was lent to a callback that has ended.');

/** One callback's use of a client. Each command gets a deadline and the right connection. */
export class Loan {
  readonly #backend: RedisBackend;
  readonly #settings: RedisSettings;
  readonly #signal: AbortSignal | undefined;
  #dedicated: DedicatedUse | undefined;
  /** Ends the blocking commands. Made with the first one. */
  #unblock: AbortController | undefined;
  #ended = false;

  constructor(backend: RedisBackend, settings: RedisSettings, signal: AbortSignal | undefined) {
    this.#backend = backend;
    this.#settings = settings;
    this.#signal = signal;
    backend.lastLogger = settings.logger;
  }

  async shared<Result>(work: (client: Redis) => Result): Promise<Awaited<Result>> {
    try {
      const client = await this.#connect(this.#backend.connection);
      this.#signal?.throwIfAborted();
      const result = Promise.resolve(work(lendClient(client, this.#route)));
      // Commands sent straight to a Cluster's nodes have no timer of their own.
      return await (this.#signal || client.isCluster ? this.#keepAlive(result) : result);
    } finally {
      this.#end();
    }
  }

  async dedicated<Result>(work: (client: Redis) => Result): Promise<Awaited<Result>> {
    const { dedicated, connectTimeout } = this.#backend;
    const connection = await dedicated.take(connectTimeout, this.#signal);
    try {
      const client = await this.#connect(connection);
      this.#signal?.throwIfAborted();
      const outcome = deferred<Awaited<Result>>();
      this.#dedicated = new DedicatedUse(connection, client, outcome.reject);
      Promise.resolve(work(lendClient(client, this.#route))).then(outcome.resolve, outcome.reject);
      return await this.#keepAlive(outcome.promise);
    } finally {
      this.#end();
      dedicated.give(connection, this.#dedicated?.finish() ?? true);
    }
  }

  #connect(connection: Connection) {
    return connection.ready ?? this.#keepAlive(connection.connect());
  }

  /** Waits until abort, with a timer in place of the sockets, which do not hold the process. */
  #keepAlive<Value>(promise: Promise<Value>): Promise<Value> {
    return within(promise, LONGEST_TIMER, ignore as () => never, this.#signal);
  }

  #end(): void {
    this.#ended = true;
    this.#unblock?.abort(ended());
  }

  readonly #route = async (request: Request): Promise<unknown> => {
    if (this.#ended || this.#signal?.aborted) throw ended();
    const blocking = blockingTime(request.commands, this.#settings.blockingTimeout);
    const timeout = this.#deadline(blocking);
    const send: Operation<unknown> = (client, abandoned) => {
      if (this.#signal?.aborted) throw ended();
      const unwanted = () => abandoned() || this.#signal?.aborted === true;
      return untilAbandoned(unwanted, () => request.send(client));
    };
    if (this.#dedicated) return this.#dedicated.run(request.commands, send, timeout);

    const refused = disturbance(request.commands, request.pipelined);
    if (refused) {
      throw misuse(`${refused} would disturb other callers. Use redis.dedicated() for it.`);
    }
    if (blocking) return this.#block((connection) => connection.run(send, timeout));
    // Closing drains a command that the callback did not wait for, too.
    return this.#backend.lifecycle.follow(() => this.#backend.connection.run(send, timeout));
  };

  #deadline(blocking: ReturnType<typeof blockingTime>): number {
    const answering = blocking?.forever ? 0 : this.#settings.commandTimeout;
    return Math.min(answering + (blocking?.milliseconds ?? 0), LONGEST_TIMER);
  }

  async #block(send: (connection: OwnedConnection) => Promise<unknown>): Promise<unknown> {
    const { dedicated, connectTimeout } = this.#backend;
    this.#unblock ??= new AbortController();
    const { signal } = this.#unblock;
    const connection = await dedicated.take(connectTimeout, signal);
    let clean = true;
    try {
      signal.throwIfAborted();
      clean = false;
      const reply = await within(send(connection), LONGEST_TIMER, ignore, signal);
      clean = true;
      return reply;
    } finally {
      dedicated.give(connection, clean);
    }
  }
}
