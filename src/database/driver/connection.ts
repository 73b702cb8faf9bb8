import pg from 'pg';
import { ReplyDeadline } from '../../core/alarm.js';
import { type Deferred, deferred, ignore, onAbort, within } from '../../core/waiting.js';
import { DatabaseError, timedOut } from '../errors.js';
import type { DatabaseStatementEvent } from '../events.js';
import type { Endpoint } from './endpoint.js';
import { BACK_TO_GUARD, Batch, type Commands } from './pg/batch.js';
import { CANCEL_TIMEOUT, requestCancel } from './pg/cancel.js';
import { destroySocket, isReadyForQuery, listenToProtocol, unrefSocket } from './pg/client.js';
import { enableCustomQueries, type QueryCallback } from './pg/custom-query.js';
import {
  exactTypes,
  leftLastingState,
  mentionsLastingState,
  type Reply,
  rolledBackFully,
} from './results.js';
import { isPreparable, maybeOutOfDate, type Statement } from './statement.js';
import { noteSchemaChange, StatementCache } from './statement-cache.js';
import { connectionError, statementError } from './translate.js';

const MOST_PARAMETERS = 65_535;
const CANCEL_AGAIN_AFTER = 100;
const GOODBYE_TIMEOUT = 1000;

/** A statement on its way. */
interface Execution {
  /** Resolves when the server is ready again, or the connection is lost. */
  readonly ended: Deferred<void>;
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
  wasIdle = false;
  idleSince = 0;
  /** The number of statements that have ended a transaction by saying so. */
  endings = 0;
  /** Set when the last statement was told to stop, even if it finished first. */
  interrupted: { reason: unknown } | undefined;
  readonly statements = new StatementCache();
  readonly #client: pg.Client;
  readonly #canBatch: boolean;
  readonly #onLost: (connection: Connection, expected: boolean) => void;
  #execution: Execution | undefined;

  constructor(endpoint: Endpoint, onLost: (connection: Connection, expected: boolean) => void) {
    this.embedded = endpoint.embedded;
    this.#onLost = onLost;
    this.#client = new pg.Client({ ...endpoint.clientConfig(), types: exactTypes });
    this.#client.on('error', (error) => this.#lose(this.#execution?.error ?? error, false));
    this.#canBatch = enableCustomQueries(this.#client, (wire, sql, values) =>
      this.#execution?.batch?.write(wire, sql, values),
    );
    listenToProtocol(this.#client, {
      onBind: () => {
        if (!this.#execution?.batch) return;
        this.#execution.batch.binds++;
        this.wasIdle = false;
      },
      onParameterTypes: (types) => this.#execution?.batch?.noteParameterTypes(types),
      // pg drops the earlier replies of a text when a later command in it fails.
      onCommandComplete: (tag) => {
        if (tag === 'COMMIT') this.endings++;
        if (this.#execution?.batch) this.#execution.batch.completions++;
      },
      // After a failed BEGIN, the server ignores all but a Sync, and none may be coming.
      onError: (error) => this.#execution?.batch?.stranded && this.destroy(error),
    });
    this.#client.on('drain', () => {
      if (this.#execution?.reported) this.#end(this.#execution);
    });
  }

  get server(): DatabaseStatementEvent['server'] {
    const { host, port, database } = this.#client;
    return this.embedded ? undefined : { host, port, database };
  }

  get busy(): boolean {
    return this.#execution !== undefined;
  }

  /** The server's own word: idle, in a transaction, or in one that has failed. */
  get status(): 'I' | 'T' | 'E' {
    return this.#client.getTransactionStatus() ?? 'I';
  }

  async open(): Promise<void> {
    await this.#client.connect();
    unrefSocket(this.#client);
  }

  canPrepare(statement: Statement): boolean {
    const usable = this.#canBatch && !this.embedded && !this.failure && this.status !== 'E';
    return usable && isPreparable(statement);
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
      ? this.#sendPrepared(statement, timeout, signal, begin)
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
    const execution: Execution = {
      ended: deferred(),
      batch: statement instanceof Batch ? statement : undefined,
      reported: false,
      answered: false,
      replies: undefined,
      error: undefined,
      interruption: undefined,
    };
    this.#execution = execution;
    this.#start(execution, statement);
    const deadline = new ReplyDeadline(timeout, () =>
      this.interrupt(timedOut('statement', timeout)),
    );
    const unsubscribe = signal ? onAbort(signal, () => this.interrupt(signal.reason)) : ignore;
    await execution.ended.promise;
    deadline.cancel();
    unsubscribe();
    const { interruption, answered, error, replies } = execution;
    if (interruption) await interruption.finished;
    this.#execution = undefined;
    this.interrupted = interruption;
    if (execution.batch?.stranded) this.destroy(error);
    if (!answered) throw interruption ? interruption.reason : this.failure;
    if (error === undefined) {
      if (!Array.isArray(replies)) return [replies as Reply];
      // A tool's copy of a batch has the replies to BEGIN too.
      return execution.batch ? replies.slice(-1) : replies;
    }
    const cancelled = interruption && (error as pg.DatabaseError).code === '57014';
    throw cancelled ? interruption.reason : statementError(error);
  }

  /** Stops the running statement, which rejects with `reason` unless it finishes first. */
  interrupt(reason: unknown): void {
    const execution = this.#execution;
    if (!execution || execution.answered || execution.interruption || this.failure) return;
    execution.interruption = { reason, finished: this.#cancel(execution) };
  }

  destroy(reason: unknown = new Error('the connection was given up')): void {
    this.#lose(reason, true);
  }

  async close(): Promise<void> {
    this.interrupt(connectionError(new Error('it was closed')));
    await this.#execution?.interruption?.finished;
    if (!this.failure) await within(this.#client.end(), GOODBYE_TIMEOUT, ignore);
    this.destroy(new Error('it was closed'));
  }

  /** Runs a statement from the connection's cache. One that is out of date is prepared again. */
  async #sendPrepared(
    statement: Statement,
    timeout: number,
    signal: AbortSignal | undefined,
    begin: Commands | undefined,
  ): Promise<Reply[]> {
    signal?.throwIfAborted();
    const { sql, parameters = [] } = statement;
    const batch = new Batch(sql, parameters, this.statements, this.status === 'T', begin);
    try {
      return await this.send(batch, timeout, signal);
    } catch (error) {
      if (batch.reused && !(batch.failedToBind && maybeOutOfDate(error))) throw error;
      this.statements.evict(batch.sql);
      if (!batch.reused) throw error;
    }
    if (!this.interrupted && (batch.guarded || begin)) {
      await this.send({ sql: batch.guarded ? BACK_TO_GUARD : 'rollback' }, timeout);
    }
    if (this.interrupted) throw this.interrupted.reason;
    return this.#sendPrepared(statement, timeout, signal, begin);
  }

  // A tool that wraps `query` may send statements of its own, report late, or refuse this one.
  #start(execution: Execution, statement: Statement | Batch): void {
    const client = this.#client;
    const report: QueryCallback = (error, replies) => {
      execution.error ??= error ?? undefined;
      execution.replies = replies;
      execution.reported = true;
      // Otherwise the status is still the old one, until `drain`.
      if (isReadyForQuery(client)) this.#end(execution);
    };
    try {
      if (statement instanceof Batch) statement.send(client, report);
      else client.query(statement.sql, statement.parameters as unknown[], report);
    } catch (error) {
      report(error);
    }
  }

  #end(execution: Execution): void {
    if (this.failure) return;
    execution.answered = true;
    execution.ended.resolve();
  }

  async #cancel(execution: Execution): Promise<void> {
    const stopped =
      !this.embedded && (await within(this.#cancelUntilEnded(execution), CANCEL_TIMEOUT, ignore));
    if (!stopped) this.destroy();
  }

  // The server ignores a request that overtakes its statement.
  async #cancelUntilEnded(execution: Execution): Promise<boolean> {
    while (!execution.answered && !this.failure) {
      if (!(await requestCancel(this.#client).catch(ignore))) return false;
      await within(execution.ended.promise, CANCEL_AGAIN_AFTER, ignore);
    }
    return true;
  }

  #lose(cause: unknown, expected: boolean): void {
    if (this.failure) return;
    this.failure = connectionError(cause);
    destroySocket(this.#client);
    this.#execution?.ended.resolve();
    this.#onLost(this, expected);
  }
}
