import pg from 'pg';
import { Alarm } from '../../core/alarm.js';
import { afterIo, type Deferred, deferred, ignore, onAbort, within } from '../../core/waiting.js';
import { DatabaseError, timedOut } from '../errors.js';
import type { DatabaseStatementEvent } from '../events.js';
import { Batch, type Commands } from './batch.js';
import { CANCEL_TIMEOUT, requestCancel } from './cancel.js';
import { type QueryCallback, writeCustomQueriesWith } from './custom-query.js';
import type { Endpoint } from './endpoint.js';
import { isPreparable, sendPrepared } from './prepared.js';
import {
  exactTypes,
  leftLastingState,
  mentionsLastingState,
  type Reply,
  rolledBackFully,
} from './results.js';
import { noteSchemaChange, StatementCache } from './statement-cache.js';
import { connectionError, statementError } from './translate.js';

const MOST_PARAMETERS = 65_535;
const CANCEL_AGAIN_AFTER = 100;
const GOODBYE_TIMEOUT = 1000;

export interface Statement {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
  /** What kysely compiled it from. */
  readonly query?: { readonly kind: string };
}

/** A statement on its way. */
interface Flight {
  /** Resolves when the server is ready again, or the connection is lost. */
  readonly landed: Deferred<void>;
  readonly batch: Batch | undefined;
  /** pg has given the outcome, which for an error is before the server is ready again. */
  reported: boolean;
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
  /** It has waited in the pool, where it may have died unnoticed. A batch's answer clears it. */
  rested = false;
  idleSince = 0;
  /** The number of statements that have ended a transaction by saying so. */
  endings = 0;
  /** Set when the last statement was told to stop, even if it finished first. */
  interrupted: { reason: unknown } | undefined;
  readonly statements = new StatementCache();
  readonly #client: pg.Client;
  readonly #onLost: (connection: Connection, expected: boolean) => void;
  #flight: Flight | undefined;

  constructor(endpoint: Endpoint, onLost: (connection: Connection, expected: boolean) => void) {
    this.embedded = endpoint.embedded;
    this.#onLost = onLost;
    this.#client = new pg.Client({ ...endpoint.clientConfig(), types: exactTypes });
    this.#client.on('error', (error) => this.#lose(this.#flight?.error ?? error, false));
    writeCustomQueriesWith(this.#client, (wire, sql, values) =>
      this.#flight?.batch?.write(wire, sql, values),
    );
    this.#client.connection.on('bindComplete', () => {
      if (!this.#flight?.batch) return;
      this.#flight.batch.binds++;
      this.rested = false;
    });
    this.#client.connection.on('parameterDescription', (message: { dataTypeIDs: number[] }) => {
      this.#flight?.batch?.noteParameterTypes(message.dataTypeIDs);
    });
    // pg drops the earlier replies of a text when a later command in it fails.
    this.#client.connection.on('commandComplete', ({ text }: { text: string }) => {
      if (text === 'COMMIT') this.endings++;
      if (this.#flight?.batch) this.#flight.batch.completions++;
    });
    // After a failed BEGIN, the server ignores all but a Sync, and none may be coming.
    this.#client.connection.on('errorMessage', (error: unknown) => {
      if (this.#flight?.batch?.stranded) this.destroy(error);
    });
    this.#client.on('drain', () => {
      if (this.#flight?.reported) this.#land(this.#flight);
    });
  }

  get server(): DatabaseStatementEvent['server'] {
    const { host, port, database } = this.#client;
    return this.embedded ? undefined : { host, port, database };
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

  canPrepare(statement: Statement): boolean {
    return !this.embedded && !this.failure && this.status !== 'E' && isPreparable(statement);
  }

  /** Runs a user's statement, noting what it does to the connection. `begin` needs `canPrepare`. */
  async query(
    statement: Statement,
    timeout: number,
    signal: AbortSignal | undefined,
    prepared: boolean,
    begin?: Commands,
  ): Promise<Reply> {
    const { sql, parameters } = statement;
    if (parameters && parameters.length > MOST_PARAMETERS) {
      const message = `A statement takes at most ${MOST_PARAMETERS} parameters, and this one has ${parameters.length}. Split it up.`;
      throw new DatabaseError('QUERY_FAILED', message);
    }
    this.dirty ||= mentionsLastingState(sql);
    const replies = await (prepared && this.canPrepare(statement)
      ? sendPrepared(this, statement, timeout, signal, begin)
      : this.send(
          begin ? new Batch(sql, parameters ?? [], undefined, false, begin) : statement,
          timeout,
          signal,
        ));
    for (const reply of replies) {
      this.dirty ||= leftLastingState(sql, reply);
      if (rolledBackFully(sql, reply)) this.endings++;
      if (reply.command === 'ALTER' || reply.command === 'DROP') noteSchemaChange();
    }
    return replies.at(-1) as Reply;
  }

  /** Gives one reply for each command in the text. */
  async send(
    statement: Statement | Batch,
    timeout: number,
    signal?: AbortSignal,
  ): Promise<Reply[]> {
    if (this.failure) throw this.failure;
    signal?.throwIfAborted();
    const flight: Flight = {
      landed: deferred(),
      batch: statement instanceof Batch ? statement : undefined,
      reported: false,
      answered: false,
      replies: undefined,
      error: undefined,
      interruption: undefined,
    };
    this.#flight = flight;
    this.#start(flight, statement);
    const alarm = new Alarm(timeout, () => this.#expire(flight, timeout));
    const unsubscribe = signal ? onAbort(signal, () => this.interrupt(signal.reason)) : ignore;
    await flight.landed.promise;
    alarm.cancel();
    unsubscribe();
    const { interruption, answered, error, replies } = flight;
    if (interruption) await interruption.finished;
    this.#flight = undefined;
    this.interrupted = interruption;
    if (flight.batch?.stranded) this.destroy(error);
    if (!answered) throw interruption ? interruption.reason : this.failure;
    if (error === undefined) {
      if (!Array.isArray(replies)) return [replies as Reply];
      // A tool's copy of a batch has the replies to BEGIN too.
      return flight.batch ? replies.slice(-1) : replies;
    }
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

  // A tool that wraps `query` may send statements of its own, report late, or refuse this one.
  #start(flight: Flight, statement: Statement | Batch): void {
    const client = this.#client as pg.Client & { readyForQuery: boolean };
    const report: QueryCallback = (error, replies) => {
      flight.error ??= error ?? undefined;
      flight.replies = replies;
      flight.reported = true;
      // Otherwise the status is still the old one, until `drain`.
      if (client.readyForQuery) this.#land(flight);
    };
    try {
      if (statement instanceof Batch) statement.send(client, report);
      else client.query(statement.sql, statement.parameters as unknown[], report);
    } catch (error) {
      report(error);
    }
  }

  #land(flight: Flight): void {
    if (this.failure) return;
    flight.answered = true;
    flight.landed.resolve();
  }

  // After a blocked event loop, timers run before the answer that is already there is read.
  #expire(flight: Flight, timeout: number): void {
    afterIo(() => {
      if (this.#flight === flight) this.interrupt(timedOut('statement', timeout));
    });
  }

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
