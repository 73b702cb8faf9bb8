import pg from 'pg';
import { ReplyDeadline } from '../../core/alarm.js';
import { LONGEST_TIMER } from '../../core/duration.js';
import { outsideCallers } from '../../core/outside-callers.js';
import { ignore, now, onAbort, within } from '../../core/waiting.js';
import { DatabaseError, timedOut } from '../errors.js';
import type { DatabaseStatementEvent } from '../events.js';
import type { DriverConnection } from './driver.js';
import { Execution } from './execution.js';
import { Leftovers } from './leftovers.js';
import { Batch } from './pg/batch.js';
import { requestCancel } from './pg/cancel.js';
import {
  cancelKeyOf,
  catchReadErrors,
  destroySocket,
  isReadyForQuery,
  listenToProtocol,
  unrefSocket,
} from './pg/client.js';
import { enableCustomQueries } from './pg/custom-query.js';
import { NO_QUERY_TIMEOUT, queryTimeoutOf } from './pg/query-timeout.js';
import type { Pooler } from './pooler.js';
import { exactParser, type Reply } from './results.js';
import { DEFAULT_FACTS, FACTS_SQL, readFacts } from './server-facts.js';
import type { Statement } from './statement.js';
import { StatementCache } from './statement-cache.js';
import { connectionError, readError, refusesWrites } from './translate.js';

const GOODBYE_TIMEOUT = 1000;
/** A caller may be waiting for the place of a connection that retires. */
const RETIRE_TIMEOUT = 100;

/**
 * One connection, running one statement at a time. Its socket never keeps the process alive: the
 * deadline of whatever waits on it does.
 */
export class Connection implements DriverConnection {
  readonly system = 'postgresql';
  readonly client: pg.Client;
  readonly embedded: boolean;
  readonly canBatch: boolean;
  readonly pooler: Pooler;
  readonly statements = new StatementCache();
  readonly leftovers = new Leftovers();
  /** The user's, by type id. */
  readonly parsers = new Map<number, (text: string) => unknown>();
  facts = DEFAULT_FACTS;
  /** Why it can no longer be used. */
  failure: Error | undefined;
  onLost: (connection: Connection, expected: boolean) => void = ignore;
  /** It has waited in the pool, where it may have died unnoticed. A statement's start clears it. */
  wasIdle = false;
  readonly openedAt = now();
  idleSince = 0;
  checkedAt = 0;
  expires = Number.POSITIVE_INFINITY;
  /** It has written to a table, or its server has refused a write for being read-only. */
  wrote = false;
  refusedWrite = false;
  /** The number of statements that have ended a transaction by saying so. */
  endings = 0;
  /** Set when the last statement was told to stop, even if it finished first. */
  interrupted: { reason: unknown } | undefined;
  /** Its server has given up waiting for a standby, during a query that did not come through `send`. */
  foreignCommitUnconfirmed = false;
  readonly #config: pg.ClientConfig;
  readonly #queryTimeout: number | undefined;
  #execution: Execution | undefined;
  #connected = false;
  #lost = false;

  constructor(config: pg.ClientConfig, embedded: boolean, pooler: Pooler) {
    this.embedded = embedded;
    this.pooler = pooler;
    this.#config = config;
    this.#queryTimeout = queryTimeoutOf(config);
    this.client = new pg.Client({ ...config, types: { getTypeParser: this.#parserFor } });
    this.canBatch = enableCustomQueries(this.client, {
      write: (wire, sql, values) => this.#execution?.batch?.write(wire, sql, values),
      parserFor: this.#parserFor,
    });
    this.#listen();
  }

  get server(): DatabaseStatementEvent['server'] {
    const { host, port, database } = this.client;
    return this.embedded ? undefined : { host, port, database };
  }

  get cancellable(): boolean {
    return !this.embedded;
  }

  get busy(): boolean {
    return this.#execution !== undefined;
  }

  /** The server's own word: idle, in a transaction, or in one that has failed. */
  get status(): 'I' | 'T' | 'E' {
    return this.client.getTransactionStatus() ?? 'I';
  }

  async open(): Promise<void> {
    await this.client.connect();
    this.#connected = true;
    unrefSocket(this.client);
    catchReadErrors(this.client, (error) => this.destroy(readError(error)));
  }

  /** Whether `error` is the loss of a pooled connection, with no sign that its statement began. */
  diedInPool(error: unknown): boolean {
    const lost = error instanceof DatabaseError && error.code === 'DATABASE_UNAVAILABLE';
    return this.wasIdle && lost && error === this.failure;
  }

  /** Renews the `facts`. */
  async inspect(timeout: number): Promise<void> {
    const rows = this.embedded ? undefined : await this.ask(FACTS_SQL, [], timeout);
    if (rows?.[0]) this.facts = readFacts(rows[0], cancelKeyOf(this.client)?.[0]);
    this.checkedAt = now();
  }

  /**
   * Runs a query of the kit's own, whose columns are text and have distinct names. It gives each row
   * as a list, or nothing if the server refuses it. Without an answer in time, the connection is lost.
   */
  async ask(sql: string, parameters: unknown[], timeout: number): Promise<string[][] | undefined> {
    const { wasIdle } = this;
    // A pooler that is silent may only have a queue, which says nothing about other connections.
    const silence = () =>
      this.#lose(new Error(`no answer within ${timeout} ms`), this.facts.pooled);
    const deadline = new ReplyDeadline(timeout, silence);
    try {
      const statement = { sql, parameters, asText: true };
      const [reply] = await outsideCallers(() => this.#execute(statement, LONGEST_TIMER));
      return reply?.rows.map((row) => Object.values(row as Record<string, string>));
    } catch {
      if (this.failure) throw this.failure;
      return undefined;
    } finally {
      deadline.cancel();
      this.wasIdle = wasIdle;
    }
  }

  /** Gives one reply for each command in the text. */
  send(statement: Statement | Batch, timeout: number, signal?: AbortSignal): Promise<Reply[]> {
    const limit = this.#queryTimeout;
    if (limit && limit < timeout) return this.#execute(statement, limit, signal, 'query_timeout');
    return this.#execute(statement, timeout, signal);
  }

  async #execute(
    statement: Statement | Batch,
    timeout: number,
    signal?: AbortSignal,
    setting?: string,
  ): Promise<Reply[]> {
    if (this.failure) throw this.failure;
    signal?.throwIfAborted();
    const execution = new Execution(statement);
    this.#execution = execution;
    execution.start(this.client, this.#queryTimeout ? NO_QUERY_TIMEOUT : undefined);
    const deadline = new ReplyDeadline(timeout, () =>
      this.interrupt(timedOut('statement', timeout, setting)),
    );
    const unsubscribe = signal ? onAbort(signal, () => this.interrupt(signal.reason)) : ignore;
    await execution.ended;
    deadline.cancel();
    unsubscribe();
    const { interruption, error } = execution;
    if (interruption) await interruption.finished;
    this.#execution = undefined;
    this.interrupted = interruption;
    if (execution.batch?.stranded) this.destroy(error);
    if (error) this.refusedWrite ||= refusesWrites(error);
    return execution.outcome(this.failure);
  }

  /** Stops the running statement, which rejects with `reason` unless it finishes first. */
  interrupt(reason: unknown): void {
    const giveUp = () => this.#lose(new Error('the connection was given up'), this.embedded);
    this.#execution?.interrupt(reason, () => this.#requestCancel(), giveUp);
  }

  destroy(reason: unknown = new Error('the connection was given up')): void {
    this.#lose(reason, true);
  }

  /** Stops a query that did not come through `send`. */
  async cancelForeignQuery(): Promise<void> {
    if (!this.failure && !isReadyForQuery(this.client)) await this.#requestCancel();
  }

  async close(timeout = GOODBYE_TIMEOUT): Promise<void> {
    this.interrupt(connectionError(new Error('it was closed')));
    await this.#execution?.interruption?.finished;
    if (this.#connected && !this.failure) await within(this.#sayGoodbye(), timeout, ignore);
    this.destroy(new Error('it was closed'));
  }

  retire(): Promise<void> {
    if (this.busy) this.destroy();
    return this.close(RETIRE_TIMEOUT);
  }

  async #sayGoodbye(): Promise<void> {
    // A pooler's connection to the server outlives this one, and would collect its statements.
    if (this.facts.pooled && !this.busy && this.statements.evictAll()) {
      const closing = new Batch({ sql: 'select' }, { cache: this.statements, prepare: false });
      await this.send(closing, GOODBYE_TIMEOUT).catch(ignore);
    }
    // From here on, pg would refuse a borrower's statement with an error of its own.
    this.failure ??= connectionError(new Error('it was closed'));
    await this.client.end();
  }

  get #isDirect(): boolean {
    return (
      this.facts !== DEFAULT_FACTS && !this.facts.pooled && cancelKeyOf(this.client) !== undefined
    );
  }

  readonly #parserFor = (type: number, format?: 'text' | 'binary') => {
    const own = this.#execution?.statement.query?.withoutParsers
      ? undefined
      : this.parsers.get(type);
    return own ?? exactParser(type, format);
  };

  #listen(): void {
    const { client } = this;
    client.on('error', (error) => this.#lose(this.#execution?.error ?? error, false));
    client.on('drain', () => this.#execution?.noteDrain());
    // Its text depends on the server's language, and its SQLSTATE on what ended the wait.
    client.on('notice', ({ routine }) => {
      if (routine !== 'SyncRepWaitForLSN') return;
      if (this.#execution) this.#execution.unreplicated = true;
      else this.foreignCommitUnconfirmed = true;
    });
    listenToProtocol(client, {
      onBind: () => {
        const batch = this.#execution?.batch;
        if (batch) batch.binds++;
        this.wasIdle = false;
      },
      onColumns: ({ fields }) => {
        this.wasIdle = false;
        // A pooler may prepare the statement again elsewhere, where it has other columns.
        if (this.#isDirect) this.#execution?.batch?.noteColumns(fields);
      },
      onParameterTypes: (types) => this.#execution?.batch?.noteParameterTypes(types),
      // pg drops the earlier replies of a text when a later command in it fails.
      onCommandComplete: (tag) => {
        if (tag === 'COMMIT') this.endings++;
        else if (tag === 'DISCARD ALL' || tag === 'DEALLOCATE ALL') this.statements.clear();
        if (this.#execution?.batch) this.#execution.batch.completions++;
      },
      onSetting: (name, value) => this.leftovers.noteSetting(name, value),
      // After a failed BEGIN, the server ignores all but a Sync, and none may be coming.
      onError: (error) => this.#execution?.batch?.stranded && this.destroy(error),
    });
  }

  async #requestCancel(): Promise<boolean> {
    return !this.embedded && (await requestCancel(this.client, this.#config));
  }

  #lose(cause: unknown, expected: boolean): void {
    if (this.#lost) return;
    this.#lost = true;
    this.failure ??= connectionError(cause, this.#execution?.statement.sql);
    destroySocket(this.client);
    this.#execution?.noteLoss();
    this.onLost(this, expected);
  }
}
