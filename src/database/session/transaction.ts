import { Alarm } from '../../core/alarm.js';
import { isError } from '../../core/errors.js';
import { ignore, now } from '../../core/waiting.js';
import { mustCatchUp, warnIfStandby } from '../catch-up/guarantee.js';
import { CaughtUpRoute } from '../catch-up/route.js';
import type { DriverConnection, DriverPool } from '../driver/driver.js';
import { type Driver, sessionMode } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import {
  DatabaseError,
  isCommitUnknown,
  sessionAborted,
  sessionMisused,
  timedOut,
} from '../errors.js';
import type { Fence } from '../fence.js';
import type { DatabaseSettings } from '../settings.js';
import type { State } from '../state.js';
import { begin, beginOnReplica, leaveOut, suitsReplica } from './begin.js';
import { checkSql, holdSql } from './fence-sql.js';

const IN_FAILED_TRANSACTION = '25P02';
const DEEPEST_CAUSE = 10;

const nameAt = (depth: number) => `plinthkit_${depth}`;

/** One transaction on a borrowed connection. Its sessions take turns to call it. */
export class Transaction {
  connection: DriverConnection;
  readonly settings: DatabaseSettings;
  /** It may have committed, although the kit cannot say so. */
  inDoubt = false;
  /** A user's statement is running. */
  querying = false;
  /** See `AmbientSession`. */
  enclosesCommit = false;
  readonly pool: DriverPool;
  readonly #driver: Driver;
  readonly #state: State;
  readonly #signal: AbortSignal | undefined;
  /** False while BEGIN waits to travel with the first statement. */
  #begun: boolean;
  #idleAlarm: Alarm | undefined;
  #lastActive = now();
  /** The error that put the server's transaction into its failed state. */
  #abortedBy: unknown;
  /** Set when the server has no transaction, or a statement has tried to end it. */
  #escaped: unknown;
  #conflicts: unknown[] | undefined;

  private constructor(
    state: State,
    signal: AbortSignal | undefined,
    pool: DriverPool,
    connection: DriverConnection,
  ) {
    this.#driver = state.shared.driver;
    this.#state = state;
    this.#signal = signal;
    this.pool = pool;
    this.connection = connection;
    this.settings = state.settings;
    this.#begun = connection.status !== 'I';
    if (!this.onReplica) warnIfStandby(state, connection);
  }

  static async begin(
    state: State,
    signal: AbortSignal | undefined,
    mayUseReplica: boolean,
  ): Promise<Transaction> {
    const { shared, settings, fences } = state;
    if (mayUseReplica && suitsReplica(state)) {
      const lent = await (mustCatchUp(state)
        ? new CaughtUpRoute(state, signal).find()
        : beginOnReplica(state, signal));
      if (lent) return new Transaction(state, signal, lent.pool, lent.connection);
    }
    const { primary } = shared;
    // BEGIN waits for the first statement, unless a fence must be claimed ahead of it.
    const connection = await (fences.length === 0
      ? primary.acquire(settings, signal)
      : begin(primary, state, signal));
    return new Transaction(state, signal, primary, connection);
  }

  watchIdleness(onIdle: (error: DatabaseError) => void): void {
    const limit = this.settings.idleTransactionTimeout;
    const check = (armedAt: number) => {
      const active = this.connection.busy ? now() : this.#lastActive;
      if (active <= armedAt) return onIdle(timedOut('idleTransaction', limit));
      this.#idleAlarm = new Alarm(Math.max(active + limit - now(), 1), () => check(active));
    };
    const started = this.#lastActive;
    this.#idleAlarm = new Alarm(limit, () => check(started));
  }

  async query(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply> {
    const driver = this.#driver;
    this.#escaped ??= driver.refusalInSession?.(statement);
    if (this.#escaped) throw this.#escaped;
    if (!this.#begun && !driver.canBeginWith(this.connection, statement)) await this.#beginAlone();
    const { connection, settings } = this;
    const { endings, status } = connection;
    const opening = this.#begun ? undefined : settings;
    let reply: Reply;
    this.querying = true;
    try {
      reply = await driver.run(connection, statement, timeout, signal, settings.prepared, opening);
    } catch (error) {
      this.querying = false;
      // Nothing can have been committed, so it starts again on another connection.
      if (opening && connection.diedInPool(error))
        return await this.query(statement, timeout, signal);
      this.#noteConflict(error);
      if (opening && connection.status === 'I') this.#noteFailedBegin(error);
      else {
        this.#begun = true;
        this.#noteEscape(endings);
      }
      const refused = error instanceof DatabaseError && error.sqlState === IN_FAILED_TRANSACTION;
      if (status !== 'E') this.#abortedBy = error;
      throw refused ? sessionAborted(this.#abortedBy) : error;
    } finally {
      this.querying = false;
      this.#lastActive = now();
    }
    this.#begun = true;
    this.#noteEscape(endings);
    if (this.#escaped) throw this.#escaped;
    return reply;
  }

  /** `readOnly` lasts until the savepoint ends. */
  async savepoint(depth: number, readOnly: boolean): Promise<void> {
    if (!this.#begun && !this.#escaped) await this.#beginAlone();
    this.#assertSound();
    const { connection, settings } = this;
    await this.#driver.savepoint(connection, nameAt(depth), readOnly, settings.statementTimeout);
    this.#lastActive = now();
  }

  /** Depth 0 is the transaction itself, and any other is a savepoint. */
  async commit(depth: number): Promise<void> {
    if (!this.#begun && !this.#escaped) return;
    this.#assertSound();
    const { connection, settings } = this;
    const { fences } = this.#state;
    try {
      if (depth === 0 && fences.length > 0 && !settings.readOnly) {
        return await this.#commitFenced(fences);
      }
      if (depth === 0) return await this.#driver.commit(connection, settings.statementTimeout);
      await this.#driver.releaseSavepoint(connection, nameAt(depth), settings.statementTimeout);
      this.#lastActive = now();
    } catch (error) {
      const unknown = isCommitUnknown(error);
      // A replica has nothing to commit, so what was read stands.
      if (unknown && this.onReplica) return;
      this.#noteConflict(error);
      this.inDoubt ||= unknown;
      throw error;
    }
  }

  async rollback(depth: number): Promise<void> {
    const savepoint = depth ? nameAt(depth) : undefined;
    await this.#driver.rollback(this.connection, this.settings.statementTimeout, savepoint);
    this.#lastActive = now();
  }

  release(): void {
    this.#idleAlarm?.cancel();
    const { connection, pool, settings } = this;
    // A refusal that was asked for says nothing about the server.
    if (settings.readOnly) connection.refusedWrite = false;
    if (this.lostReplica(connection.failure)) leaveOut(this.#state, pool, connection.failure);
    pool.release(connection);
  }

  /** Whether `error` is, or was caused by, a conflict of this transaction and not of another. */
  conflicted(error: unknown): boolean {
    let cause = error;
    for (let depth = 0; isError(cause) && depth < DEEPEST_CAUSE; depth++) {
      if (this.#conflicts?.includes(cause)) return true;
      cause = cause.cause;
    }
    return false;
  }

  lostReplica(error: unknown): boolean {
    return (
      this.onReplica && error instanceof DatabaseError && error.code === 'DATABASE_UNAVAILABLE'
    );
  }

  get onReplica(): boolean {
    return this.pool !== this.#state.shared.primary;
  }

  async #beginAlone(): Promise<void> {
    const { connection, settings } = this;
    const { connectTimeout, statementTimeout } = settings;
    try {
      const timeout = Math.min(connectTimeout, statementTimeout);
      await this.#driver
        .begin(connection, settings, sessionMode(settings), timeout, this.#signal)
        .catch(async (error) => {
          if (!connection.diedInPool(error)) throw error;
          this.connection = await begin(this.pool, this.#state, this.#signal);
        });
      this.#signal?.throwIfAborted();
      this.#begun = true;
    } catch (error) {
      this.#escaped = sessionAborted(error);
      throw error;
    }
  }

  /** An error that came before anything was sent, such as a bad parameter, leaves it to begin later. */
  #noteFailedBegin(error: unknown): void {
    const { failure, interrupted } = this.connection;
    const fromServer = error instanceof DatabaseError && error.sqlState;
    if (failure || interrupted || fromServer) this.#escaped = failure ?? sessionAborted(error);
  }

  async #commitFenced(fences: readonly Fence[]): Promise<void> {
    const { connection } = this;
    const timeout = this.settings.statementTimeout;
    try {
      await this.#driver.commit(connection, timeout, holdSql(fences));
    } catch (error) {
      if (!(error instanceof DatabaseError) || error.code !== 'DATABASE_CONFLICT') throw error;
      // An older snapshot cannot see the later token, and only conflicts with it.
      await this.#driver.rollback(connection, timeout);
      const verdict = await connection
        .send({ sql: checkSql(fences) }, timeout)
        .then(ignore, (cause) => cause);
      throw verdict?.code === 'STALE_LOCK' ? verdict : error;
    }
  }

  #assertSound(): void {
    const failure = this.#escaped ?? this.connection.failure;
    if (failure) throw failure;
    if (this.connection.status === 'E') throw sessionAborted(this.#abortedBy);
  }

  #noteConflict(error: unknown): void {
    if (error instanceof DatabaseError && error.code === 'DATABASE_CONFLICT') {
      this.#conflicts = [...(this.#conflicts ?? []), error];
    }
  }

  // After a COMMIT or ROLLBACK in the user's SQL, later statements would each commit by themselves.
  #noteEscape(endingsBefore: number): void {
    if (this.connection.status !== 'I' && this.connection.endings === endingsBefore) return;
    this.inDoubt = true;
    this.#escaped = sessionMisused(
      'A statement ended the transaction of its session. Use db.unsafeSession() and tx.commit() or tx.rollback().',
    );
  }
}
