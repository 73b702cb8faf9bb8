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

/** PostgreSQL, or any kysely dialect, with sessions that neither lose nor leak a write. */
export class Database<Schema = unknown> {
  readonly #state: State;
  #query: Kysely<Schema> | undefined;

  /**
   * Runs on a kysely dialect, in place of a `url`.
   *
   * @example
   * const db = new Database<Schema>({ dialect: new MysqlDialect({ pool }) });
   *
   * @throws `INVALID_OPTION` for an option that needs a `url`, such as `poolSize`.
   */
  constructor(options: DatabaseDialectOptions | DatabaseOptions);
  // Last, since `ConstructorParameters` reads only the last one.
  constructor(options: DatabaseOptions);
  constructor(options: DatabaseDialectOptions | DatabaseOptions) {
    this.#state = inherited<State>(options) ?? createState(options, setUp);
    Object.defineProperty(this, OUTBOX, { value: () => outboxOf(this.#state.shared) });
    Object.freeze(this);
  }

  /** Its statements join the session that they are executed in. Outside one, each commits alone. */
  get query(): Kysely<Schema> {
    this.#query ??= joiningHandle(this.#state);
    return this.#query;
  }

  /** Commits when `work` returns, or rolls back and rethrows. Inside a session it is a savepoint. */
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

  /** Commits only when `work` calls `tx.commit()`, and otherwise rolls back. */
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
   * Lends a pg client on a connection of its own, for COPY and LISTEN. It joins no session, its
   * queries have no deadline, and it is closed when `work` settles.
   *
   * @example
   * await db.dedicated((client) => pipeline(file, client.query(copyFrom('copy users from stdin'))));
   *
   * @throws `DATABASE_UNAVAILABLE` as soon as the connection is lost, without waiting for `work`.
   */
  async dedicated<Result, Client extends CommonMembers = DedicatedClient>(
    work: (client: Client) => Result | PromiseLike<Result>,
    options?: { signal?: AbortSignal | undefined },
  ): Promise<Result> {
    callback(work, 'work');
    const lend = (client: CommonMembers) => work(client as Client);
    return await runDedicated(this.#state, lend, signalOf(this.#state.settings, options));
  }

  /** Runs `work` as if no session were open. Its statements need a connection of their own. */
  outside<Result>(work: () => Result): Result {
    callback(work, 'work');
    return outside(this.#state.shared, work);
  }

  /** Runs `hook` after the outermost commit, before the session resolves; with no session, now. */
  afterCommit(hook: () => unknown): void {
    this.#addHook({ after: 'committed', run: callback(hook, 'hook') });
  }

  /** Runs `hook` once the current session's work has been undone; with no session, never. */
  afterRollback(hook: () => unknown): void {
    this.#addHook({ after: 'rolledBack', run: callback(hook, 'hook') });
  }

  /** Asks the primary and each replica for an answer. A failure is reported, not thrown. */
  async health(options?: { signal?: AbortSignal | undefined }): Promise<DatabaseHealth> {
    return checkHealth(this.#state, signalOf(this.#state.settings, options));
  }

  /** A variant with some settings changed. It shares this database's connections and sessions. */
  with(options: DatabaseVariantOptions): Database<Schema> {
    return new Database(inherit(deriveState(this.#state, options)));
  }

  /** A nested session cannot ask for more than its outermost one has. */
  isolation(isolation: IsolationLevel): Database<Schema> {
    return this.with({ isolation });
  }

  /** Has the server refuse writes. Its sessions go to a healthy replica, if there is one. */
  readOnly(readOnly = true): Database<Schema> {
    return this.with({ readOnly });
  }

  /**
   * Its reads see every commit made before they began, whichever process wrote. A replica is still
   * used once it has caught up. A cached function's reads do this without being told.
   *
   * @example
   * await db.readOnly().caughtUp().session(report);
   */
  caughtUp(caughtUp = true): Database<Schema> {
    return this.with({ caughtUp });
  }

  /** Has the server refuse its sessions, with `STALE_LOCK`, once a later holder has begun one. */
  fencedBy(
    lock: FencingLock | { readonly locks: readonly FencingLock[] },
    options?: FenceOptions,
  ): Database<Schema> {
    if (!this.#state.shared.driver.postgres) throw notWithDialect('fencedBy', 'PostgreSQL');
    const fences = addFences(this.#state.fences, lock, fenceSchemaOf(options));
    return new Database(inherit({ ...this.#state, fences }));
  }

  /** Has each connection keep and reuse prepared statements. */
  prepared(prepared = true): Database<Schema> {
    return this.with({ prepared });
  }

  /** Reports each statement, without its parameters unless told otherwise. */
  logQueries(logQueries: QueryLogOptions | false = {}): Database<Schema> {
    return this.with({ logQueries });
  }

  /** Runs an outermost session again after a serialization failure or a deadlock. */
  retry(retry: SessionRetryOptions): Database<Schema> {
    return this.with({ retry });
  }

  /** Limits the wait for a connection, new or from the pool. */
  connectTimeout(connectTimeout: Duration): Database<Schema> {
    return this.with({ connectTimeout });
  }

  /** Limits each statement, which is then cancelled on the server. */
  statementTimeout(statementTimeout: Duration): Database<Schema> {
    return this.with({ statementTimeout });
  }

  /** Rolls back a session that runs no statement for this long. */
  idleTransactionTimeout(idleTransactionTimeout: Duration): Database<Schema> {
    return this.with({ idleTransactionTimeout });
  }

  /** Aborts the sessions and statements of this variant. */
  signal(signal: AbortSignal): Database<Schema> {
    return this.with({ signal });
  }

  /** Redirects the warnings about absorbed failures. */
  logger(logger: WarningLogger): Database<Schema> {
    return this.with({ logger });
  }

  /** Lets open sessions finish until `timeout` or `signal`, then ends every connection. */
  close(options: CloseOptions | undefined): Promise<void>;
  /** Refuses new work, lets open sessions finish for up to 30 s, and ends every connection. */
  close(): Promise<void>;
  // The overloads and the default keep `close` usable as a listener or a test hook.
  close(options: CloseOptions = {}): Promise<void> {
    dropPolls(this.#state.shared);
    return closeShared(this.#state, options);
  }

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
