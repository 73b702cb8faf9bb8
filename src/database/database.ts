import type { Kysely, Transaction } from 'kysely';
import { currentContext } from '../core/context.js';
import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import type { CloseOptions } from '../core/lifecycle.js';
import { rule } from '../core/options.js';
import { OUTBOX } from '../core/outbox.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import { runDedicated } from './dedicated.js';
import type { CommonMembers, DedicatedClient } from './dedicated-client.js';
import { notWithDialect } from './errors.js';
import { addFences, type FenceOptions, type FencingLock } from './fence.js';
import { checkHealth } from './health.js';
import type { DatabaseHealth } from './health-report.js';
import { dropPolls, noteSearchPath, noteSearchPathOnce, outboxOf } from './outbox/outbox.js';
import type { DatabaseDialectOptions, DatabaseOptions } from './pool-settings.js';
import { joiningHandle, runOnConnect, sessionHandle, unsafeHandle } from './query/handles.js';
import type { UnsafeTransaction } from './query/unsafe-transaction.js';
import { currentSession, outside } from './session/ambient.js';
import { type Hook, runHooks } from './session/hooks.js';
import { runSession } from './session/run.js';
import {
  type DatabaseVariantOptions,
  fenceSchemaOf,
  type IsolationLevel,
  type QueryLogOptions,
  type SessionOptions,
  type SessionRetryOptions,
  signalOf,
} from './settings.js';
import { closeShared, createState, deriveState, type SetUp, type State } from './state.js';

const callback = rule.function<() => unknown>();

const setUp: SetUp = {
  async onConnect(state, hook, connection) {
    await runOnConnect(state, hook, connection);
    await noteSearchPath(state.shared, connection);
  },
  onBorrow: noteSearchPathOnce,
};

/**
 * Runs kysely queries on PostgreSQL, on PGlite, or on any kysely `dialect` given in place of a
 * `url`. A session is a transaction that `db.query` joins automatically. Connections open on first
 * use. Each builder method returns a variant that shares the connection pool.
 *
 * @example
 * ```ts
 * import { Database } from 'plinthkit/database';
 *
 * const db = new Database<Schema>({ url: 'postgres://app@localhost/shop' });
 * await db.session(async () => {
 *   await db.query.insertInto('users').values({ email: 'a@example.com' }).execute();
 * });
 * ```
 * @throws `OptionError` with `INVALID_OPTION` for a bad option, or for one that needs a `url`, such
 * as `poolSize`, when there is a `dialect`.
 */
export class Database<Schema = unknown> {
  readonly #state: State;
  #query: Kysely<Schema> | undefined;

  constructor(options: DatabaseDialectOptions | DatabaseOptions);
  // Last, since `ConstructorParameters` reads only the last one.
  constructor(options: DatabaseOptions);
  constructor(options: DatabaseDialectOptions | DatabaseOptions) {
    this.#state = inherited<State>(options) ?? createState(options, setUp);
    Object.defineProperty(this, OUTBOX, { value: () => outboxOf(this.#state.shared) });
    Object.freeze(this);
  }

  /**
   * The kysely instance. A statement joins the session in which it is executed. Outside a session,
   * each statement commits by itself.
   *
   * @example
   * ```ts
   * const users = await db.query.selectFrom('users').selectAll().execute();
   * ```
   * @throws `DatabaseError` from a statement, with a code such as `UNIQUE_VIOLATION`,
   * `DATABASE_TIMEOUT` or `QUERY_FAILED`. The code is `SESSION_ENDED` if the statement outlives its
   * session.
   */
  get query(): Kysely<Schema> {
    this.#query ??= joiningHandle(this.#state);
    return this.#query;
  }

  /**
   * Runs `work` in a transaction, which `tx` and `db.query` both use. Commits when `work` returns.
   * If `work` throws, rolls back and rethrows the error. Inside another session it is a savepoint,
   * so its failure undoes only its own work.
   *
   * @example
   * ```ts
   * await db.session(async (tx) => {
   *   await tx.deleteFrom('users').where('id', '=', 7).execute();
   *   await tx.insertInto('users').values({ email: 'a@example.com' }).execute();
   * });
   * ```
   * @throws `DatabaseError` with `SESSION_ABORTED` if `work` catches an SQL error and goes on.
   * @throws `DatabaseError` with `COMMIT_UNKNOWN` if the commit was not confirmed. The writes may
   * have been applied.
   * @throws `DatabaseError` with `DATABASE_CONFLICT`, `DATABASE_TIMEOUT` or `DATABASE_UNAVAILABLE`
   * after a conflict, a timeout or a lost connection.
   */
  async session<Result>(
    work: (tx: Transaction<Schema>) => Result | PromiseLike<Result>,
    options?: SessionOptions,
  ): Promise<Result> {
    callback(work, 'work');
    return await runSession(this.#state, {
      work: (session) => work(sessionHandle(session)),
      onReturn: 'commit',
      signal: signalOf(this.#state.settings, options),
    });
  }

  /**
   * Like `session`, but commits only when `work` calls `tx.commit()`. If `work` returns without
   * that call, the session rolls back and reports no error.
   *
   * @example
   * ```ts
   * await db.unsafeSession(async (tx) => {
   *   const { numDeletedRows } = await tx.deleteFrom('users').executeTakeFirstOrThrow();
   *   if (numDeletedRows < 100n) await tx.commit();
   * });
   * ```
   * @throws `DatabaseError` with the codes of `session`, and with `SESSION_ENDED` for a statement
   * after `tx.commit()` or `tx.rollback()`.
   */
  async unsafeSession<Result>(
    work: (tx: UnsafeTransaction<Schema>) => Result | PromiseLike<Result>,
    options?: SessionOptions,
  ): Promise<Result> {
    callback(work, 'work');
    return await runSession(this.#state, {
      work: (session) => work(unsafeHandle(session)),
      onReturn: 'rollback',
      signal: signalOf(this.#state.settings, options),
    });
  }

  /**
   * Lends a `pg` client on its own connection, for `COPY` and `LISTEN`. The client joins no
   * session, its queries have no timeout, and its errors are `pg`'s own. The connection is closed
   * when `work` settles.
   *
   * @example
   * ```ts
   * await db.dedicated(
   *   async (client) => {
   *     client.on('notification', ({ payload }) => console.log(payload));
   *     await client.query('listen jobs');
   *     await new Promise(() => {}); // until the signal aborts
   *   },
   *   { signal },
   * );
   * ```
   * @throws `DatabaseError` with `DATABASE_UNAVAILABLE` as soon as the connection is lost, without
   * waiting for `work`.
   * @throws `DatabaseError` with `SESSION_MISUSED` if `work` leaves a transaction open, or the
   * variant is fenced.
   * @throws `OptionError` if the database has a `dialect` in place of a `url`.
   */
  async dedicated<Result, Client extends CommonMembers = DedicatedClient>(
    work: (client: Client) => Result | PromiseLike<Result>,
    options?: { signal?: AbortSignal | undefined },
  ): Promise<Result> {
    callback(work, 'work');
    const lend = (client: CommonMembers) => work(client as Client);
    return await runDedicated(this.#state, lend, signalOf(this.#state.settings, options));
  }

  /**
   * Runs `work` as if no session were open, for example to write an audit row that must survive a
   * rollback. Its statements need their own connection, so with a pool of one, do not await it
   * inside a session.
   */
  outside<Result>(work: () => Result): Result {
    callback(work, 'work');
    return outside(this.#state.shared, work);
  }

  /**
   * Runs `hook` after the outermost session commits, and before that session resolves. Without a
   * session, `hook` starts at once. It does not run after a rollback or `COMMIT_UNKNOWN`. If `hook`
   * fails, the error is only logged.
   *
   * @example
   * ```ts
   * await db.session(async (tx) => {
   *   await tx.insertInto('users').values({ email: 'a@example.com' }).execute();
   *   db.afterCommit(() => sendWelcome('a@example.com'));
   * });
   * ```
   * @throws `OptionError` if `hook` is not a function.
   */
  afterCommit(hook: () => unknown): void {
    this.#addHook({ after: 'committed', run: callback(hook, 'hook') });
  }

  /**
   * Runs `hook` once the current session's work has been undone. Without a session, or after
   * `COMMIT_UNKNOWN`, it never runs. If `hook` fails, the error is only logged.
   */
  afterRollback(hook: () => unknown): void {
    this.#addHook({ after: 'rolledBack', run: callback(hook, 'hook') });
  }

  /**
   * Sends a test query to the primary and to each replica. A failure is reported in the result, not
   * thrown. The query goes through the pool, so an exhausted pool is unhealthy.
   */
  async health(options?: { signal?: AbortSignal | undefined }): Promise<DatabaseHealth> {
    return checkHealth(this.#state, signalOf(this.#state.settings, options));
  }

  /** A variant with some settings changed. It shares this database's connections and sessions. */
  with(options: DatabaseVariantOptions): Database<Schema> {
    return new Database(inherit(deriveState(this.#state, options)));
  }

  /**
   * Sets the isolation level of sessions. A nested session cannot ask for a stronger level than its
   * outermost session has. Default: the server's, normally `'read committed'`.
   */
  isolation(isolation: IsolationLevel): Database<Schema> {
    return this.with({ isolation });
  }

  /**
   * Makes the server refuse writes, in sessions and through `query`. Reads go to a healthy replica
   * if there is one, so they may miss a recent commit unless you add `caughtUp()`. Default: off.
   *
   * @example
   * ```ts
   * const users = await db.readOnly().query.selectFrom('users').selectAll().execute();
   * ```
   * @throws `DatabaseError` with `READ_ONLY_VIOLATION` when the variant runs a write.
   */
  readOnly(readOnly = true): Database<Schema> {
    return this.with({ readOnly });
  }

  /**
   * Makes reads see every commit made before they began, by any process. A replica is used only if
   * it has caught up, and the check costs one round trip to the primary. A cached function's reads
   * do this automatically. Default: off.
   *
   * @example
   * ```ts
   * await db.readOnly().caughtUp().session(report);
   * ```
   */
  caughtUp(caughtUp = true): Database<Schema> {
    return this.with({ caughtUp });
  }

  /**
   * Makes PostgreSQL refuse this variant's sessions once a later holder of `lock` has begun a
   * fenced session. This stops a process that stalled until its lock expired. Calling it again adds
   * to the locks. Do not use a lock taken with `permits` or `shared`. Default: none.
   *
   * @example
   * ```ts
   * await locks.run('order:1', (lock) => db.fencedBy(lock).session((tx) => write(tx)));
   * ```
   * @throws `DatabaseError` with `STALE_LOCK` from a session that was refused and rolled back.
   * @throws `OptionError` if `lock` is not a lock, or the database is not PostgreSQL.
   */
  fencedBy(
    lock: FencingLock | { readonly locks: readonly FencingLock[] },
    options?: FenceOptions,
  ): Database<Schema> {
    if (!this.#state.shared.driver.postgres) throw notWithDialect('fencedBy', 'PostgreSQL');
    const fences = addFences(this.#state.fences, lock, fenceSchemaOf(options));
    return new Database(inherit({ ...this.#state, fences }));
  }

  /**
   * Makes each connection keep and reuse its 100 most recently used statements. Inside a session,
   * the outermost session's setting decides. It needs a `url`, and does nothing on PGlite.
   * Default: off.
   */
  prepared(prepared = true): Database<Schema> {
    return this.with({ prepared });
  }

  /**
   * Logs each statement, as an info line on stderr unless you give `log`. Parameters are left out
   * unless you ask for them, but literals in the SQL text are logged. Default: off.
   */
  logQueries(logQueries: QueryLogOptions | false = {}): Database<Schema> {
    return this.with({ logQueries });
  }

  /**
   * Runs an outermost session again after a serialization failure or a deadlock. The whole callback
   * runs again, so keep other side effects in `afterCommit`. Default: no retries.
   */
  retry(retry: SessionRetryOptions): Database<Schema> {
    return this.with({ retry });
  }

  /**
   * Limits the wait for a connection, new or from the pool. A number is in milliseconds.
   * Default: 10 seconds.
   */
  connectTimeout(connectTimeout: Duration): Database<Schema> {
    return this.with({ connectTimeout });
  }

  /**
   * Limits the time for each statement. A slower statement is cancelled on the server, and rejects
   * with `DATABASE_TIMEOUT`. A number is in milliseconds. Default: 30 seconds.
   */
  statementTimeout(statementTimeout: Duration): Database<Schema> {
    return this.with({ statementTimeout });
  }

  /**
   * Rolls back a session that runs no statement for this long, for example while it waits for an
   * HTTP call. A number is in milliseconds. Default: 60 seconds.
   */
  idleTransactionTimeout(idleTransactionTimeout: Duration): Database<Schema> {
    return this.with({ idleTransactionTimeout });
  }

  /** Sets a signal that aborts this variant's sessions and statements. Default: none. */
  signal(signal: AbortSignal): Database<Schema> {
    return this.with({ signal });
  }

  /**
   * Sets the logger for warnings, such as a failed hook or replica. Warnings about connections
   * still go to the constructor's logger. Default: stderr.
   */
  logger(logger: WarningLogger): Database<Schema> {
    return this.with({ logger });
  }

  /**
   * Refuses new work, waits for open sessions and their hooks until `timeout` or `signal`, and then
   * ends every connection. This closes all variants too, but never a dialect's own pool.
   *
   * @example
   * ```ts
   * await db.close({ timeout: '5s' });
   * ```
   * @throws `OptionError` for a bad option. Later work rejects with a `ClosedError`.
   */
  close(options: CloseOptions | undefined): Promise<void>;
  /**
   * Refuses new work, waits up to 30 s for open sessions and their hooks, and then ends every
   * connection. This closes all variants too, but never a dialect's own pool.
   *
   * @example
   * ```ts
   * await db.close();
   * ```
   * @throws `ClosedError` with `CLIENT_CLOSED` from work that is started afterwards.
   */
  close(): Promise<void>;
  // The overloads and the default keep `close` usable as a listener or a test hook.
  close(options: CloseOptions = {}): Promise<void> {
    dropPolls(this.#state.shared);
    return closeShared(this.#state, options);
  }

  /** Calls `close()` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #addHook(hook: Hook): void {
    const session = currentSession(this.#state.shared);
    if (session) session.addHook(hook);
    else void runHooks(this.#state, [hook], 'committed', currentContext().session);
  }
}
brand(Database, 'Database');
