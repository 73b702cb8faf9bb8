import { now } from '../../core/waiting.js';
import type { Connection, Statement } from '../driver/connection.js';
import type { Pool } from '../driver/pool.js';
import type { Reply } from '../driver/results.js';
import { DatabaseError, sessionAborted, sessionMisused, timedOut } from '../errors.js';
import type { Settings } from '../settings.js';
import { beginSql, commit, rollback } from './commands.js';

const IN_FAILED_TRANSACTION = '25P02';
const DEEPEST_CAUSE = 10;

/** One PostgreSQL transaction on a borrowed connection. Its scopes take turns to call it. */
export class Transaction {
  readonly connection: Connection;
  readonly settings: Settings;
  /** It may have committed, although the kit cannot say so. */
  inDoubt = false;
  /** A user's statement is running. */
  querying = false;
  readonly #pool: Pool;
  #idleTimer: NodeJS.Timeout | undefined;
  /** The error that put the server's transaction into its failed state. */
  #abortedBy: unknown;
  #escaped: DatabaseError | undefined;
  #conflicts: unknown[] | undefined;

  private constructor(pool: Pool, connection: Connection, settings: Settings) {
    this.#pool = pool;
    this.connection = connection;
    this.settings = settings;
  }

  static async begin(pool: Pool, settings: Settings, signal?: AbortSignal): Promise<Transaction> {
    const { connectTimeout, statementTimeout, isolation, readOnly } = settings;
    const deadline = now() + connectTimeout;
    for (let left = connectTimeout; left > 0; left = Math.ceil(deadline - now())) {
      const connection = await pool.acquire(left, signal);
      const { rested } = connection;
      try {
        const sql = beginSql(connection, settings, isolation, readOnly);
        await connection.send({ sql }, Math.min(left, statementTimeout), signal);
        return new Transaction(pool, connection, settings);
      } catch (error) {
        pool.release(connection);
        if (!(error instanceof DatabaseError)) throw error;
        if (error.deadline === 'statement' && left <= statementTimeout) break;
        // Nothing has run yet, so a connection that died in the pool is simply replaced.
        if (!rested || error.code !== 'DATABASE_UNAVAILABLE') throw error;
      }
    }
    throw timedOut('connect', connectTimeout);
  }

  watchIdleness(onIdle: (error: DatabaseError) => void): void {
    const limit = this.settings.idleTransactionTimeout;
    this.#idleTimer = setTimeout(() => {
      if (!this.connection.busy) onIdle(timedOut('idleTransaction', limit));
    }, limit);
  }

  async query(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply> {
    if (this.#escaped) throw this.#escaped;
    const { connection } = this;
    const { commits, status } = connection;
    let reply: Reply;
    this.querying = true;
    try {
      reply = await connection.query(statement, timeout, signal);
    } catch (error) {
      this.#noteConflict(error);
      this.#noteEscape(commits);
      const refused = error instanceof DatabaseError && error.sqlState === IN_FAILED_TRANSACTION;
      if (status !== 'E') this.#abortedBy = error;
      throw refused ? sessionAborted(this.#abortedBy) : error;
    } finally {
      this.querying = false;
      this.#idleTimer?.refresh();
    }
    this.#noteEscape(commits);
    if (this.#escaped) throw this.#escaped;
    return reply;
  }

  /** `readOnly` lasts until the savepoint ends. */
  async savepoint(depth: number, readOnly: boolean): Promise<void> {
    this.#assertSound();
    const sql = `savepoint plinthkit_${depth}${readOnly ? '; set transaction read only' : ''}`;
    await this.connection.send({ sql }, this.settings.statementTimeout);
    this.#idleTimer?.refresh();
  }

  /** Depth 0 is the transaction itself, and any other is a savepoint. */
  async commit(depth: number): Promise<void> {
    this.#assertSound();
    const { connection, settings } = this;
    try {
      if (depth === 0) return await commit(connection, settings.statementTimeout);
      await connection.send({ sql: `release plinthkit_${depth}` }, settings.statementTimeout);
      this.#idleTimer?.refresh();
    } catch (error) {
      this.#noteConflict(error);
      this.inDoubt ||= error instanceof DatabaseError && error.code === 'COMMIT_UNKNOWN';
      throw error;
    }
  }

  async rollback(depth: number): Promise<void> {
    const sql = `rollback to plinthkit_${depth}; release plinthkit_${depth}`;
    await rollback(this.connection, this.settings.statementTimeout, depth ? { sql } : undefined);
    this.#idleTimer?.refresh();
  }

  release(): void {
    clearTimeout(this.#idleTimer);
    this.#idleTimer = undefined;
    this.#pool.release(this.connection);
  }

  /** Whether `error` is, or was caused by, a conflict of this transaction and not of another. */
  conflicted(error: unknown): boolean {
    let cause = error;
    for (let depth = 0; cause instanceof Error && depth < DEEPEST_CAUSE; depth++) {
      if (this.#conflicts?.includes(cause)) return true;
      cause = cause.cause;
    }
    return false;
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
  #noteEscape(commitsBefore: number): void {
    if (this.connection.status !== 'I' && this.connection.commits === commitsBefore) return;
    this.inDoubt = true;
    this.#escaped = sessionMisused(
      'A statement ended the transaction of its session. Use db.unsafeSession() and tx.commit() or tx.rollback().',
    );
  }
}
