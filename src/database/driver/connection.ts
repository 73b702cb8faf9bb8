import pg from 'pg';
import { type Deferred, deferred, ignore, onAbort, within } from '../../core/waiting.js';
import { DatabaseError, timedOut } from '../errors.js';
import { CANCEL_TIMEOUT, requestCancel } from './cancel.js';
import type { Endpoint } from './endpoint.js';
import { exactTypes, leftLastingState, mentionsLastingState, type Reply } from './results.js';
import { connectionError, statementError } from './translate.js';

const MOST_PARAMETERS = 65_535;
const CANCEL_AGAIN_AFTER = 100;
const GOODBYE_TIMEOUT = 1000;

export interface Statement {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
}

/** A statement on its way. */
interface Flight {
  /** Resolves when the server is ready again, or the connection is lost. */
  readonly landed: Deferred<void>;
  answered: boolean;
  replies: Reply | Reply[] | undefined;
  error: unknown;
  interruption: { reason: unknown; finished: Promise<void> } | undefined;
}

/**
 * One connection, running one statement at a time. Its socket never keeps the process alive: the
 * deadline of whatever waits on it does.
 */
export class Connection {
  readonly embedded: boolean;
  /** Why it can no longer be used. */
  failure: Error | undefined;
  /** It may hold settings, advisory locks or temporary tables. */
  dirty = false;
  /** It has waited in the pool, where it may have died unnoticed. */
  rested = false;
  /** The number of statements that have committed a transaction by saying so. */
  commits = 0;
  readonly #client: pg.Client;
  readonly #onLost: (connection: Connection, expected: boolean) => void;
  #flight: Flight | undefined;

  constructor(endpoint: Endpoint, onLost: (connection: Connection, expected: boolean) => void) {
    this.embedded = endpoint.embedded;
    this.#onLost = onLost;
    this.#client = new pg.Client({ ...endpoint.clientConfig(), types: exactTypes });
    this.#client.on('error', (error) => this.#lose(this.#flight?.error ?? error, false));
    // pg reports an error before the server is ready again, when the status is still the old one.
    this.#client.on('drain', () => {
      if (!this.#flight || this.failure) return;
      this.#flight.answered = true;
      this.#flight.landed.resolve();
    });
  }

  get busy(): boolean {
    return this.#flight !== undefined;
  }

  /** The server's own word: idle, in a transaction, or in one that has failed. */
  get status(): 'I' | 'T' | 'E' {
    return this.#client.getTransactionStatus() ?? 'I';
  }

  async open(): Promise<void> {
    await this.#client.connect();
    (this.#client as pg.Client & { unref(): void }).unref();
  }

  /** Runs a user's statement, noting what it does to the connection. */
  async query(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply> {
    const { sql, parameters } = statement;
    if (parameters && parameters.length > MOST_PARAMETERS) {
      const message = `A statement takes at most ${MOST_PARAMETERS} parameters, and this one has ${parameters.length}. Split it up.`;
      throw new DatabaseError('QUERY_FAILED', message);
    }
    this.dirty ||= mentionsLastingState(sql);
    const replies = await this.send(statement, timeout, signal);
    for (const reply of replies) {
      this.dirty ||= leftLastingState(sql, reply);
      if (reply.command === 'COMMIT') this.commits++;
    }
    return replies.at(-1) as Reply;
  }

  /** Gives one reply for each command in the text. */
  async send(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply[]> {
    if (this.failure) throw this.failure;
    signal?.throwIfAborted();
    const flight: Flight = {
      landed: deferred(),
      answered: false,
      replies: undefined,
      error: undefined,
      interruption: undefined,
    };
    this.#client.query(statement.sql, statement.parameters as unknown[], (error, replies) => {
      flight.error ??= error ?? undefined;
      flight.replies = replies;
    });
    this.#flight = flight;
    const timer = setTimeout(this.#expire, timeout, flight, timeout);
    const unsubscribe = signal ? onAbort(signal, () => this.interrupt(signal.reason)) : ignore;
    await flight.landed.promise;
    clearTimeout(timer);
    unsubscribe();
    const { interruption, answered, error, replies } = flight;
    if (interruption) await interruption.finished;
    this.#flight = undefined;
    if (!answered) throw interruption ? interruption.reason : this.failure;
    if (error === undefined) return Array.isArray(replies) ? replies : [replies as Reply];
    const cancelled = interruption && (error as pg.DatabaseError).code === '57014';
    throw cancelled ? interruption.reason : statementError(error);
  }

  /** Stops the running statement, which rejects with `reason` unless it finishes first. */
  interrupt(reason: unknown): void {
    const flight = this.#flight;
    if (!flight || flight.answered || flight.interruption || this.failure) return;
    flight.interruption = { reason, finished: this.#cancel(flight) };
  }

  destroy(reason: unknown = new Error('the connection was given up')): void {
    this.#lose(reason, true);
  }

  async close(): Promise<void> {
    this.interrupt(connectionError(new Error('it was closed')));
    await this.#flight?.interruption?.finished;
    if (!this.failure) await within(this.#client.end(), GOODBYE_TIMEOUT, ignore);
    this.destroy(new Error('it was closed'));
  }

  // After a blocked event loop, timers run before the answer that is already there is read.
  readonly #expire = (flight: Flight, timeout: number): void => {
    setImmediate(() => {
      if (this.#flight === flight) this.interrupt(timedOut('statement', timeout));
    });
  };

  async #cancel(flight: Flight): Promise<void> {
    const stopped =
      !this.embedded && (await within(this.#cancelUntilLanded(flight), CANCEL_TIMEOUT, ignore));
    if (!stopped) this.destroy();
  }

  // The server ignores a request that overtakes its statement.
  async #cancelUntilLanded(flight: Flight): Promise<boolean> {
    while (!flight.answered && !this.failure) {
      if (!(await requestCancel(this.#client).catch(ignore))) return false;
      await within(flight.landed.promise, CANCEL_AGAIN_AFTER, ignore);
    }
    return true;
  }

  #lose(cause: unknown, expected: boolean): void {
    if (this.failure) return;
    this.failure = connectionError(cause);
    this.#client.connection.stream.destroy();
    this.#flight?.landed.resolve();
    this.#onLost(this, expected);
  }
}
