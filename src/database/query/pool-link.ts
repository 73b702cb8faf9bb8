import type { TransactionSettings } from 'kysely';
import type { BareTransaction } from '../../core/context.js';
import { captureOrigin, withCaller } from '../../core/stack.js';
import { anySignal, now } from '../../core/waiting.js';
import { warnIfStandby } from '../catch-up/guarantee.js';
import type { DriverConnection, DriverPool } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { commitUnknown, DatabaseError } from '../errors.js';
import { databaseStatement } from '../events.js';
import { noteCommit } from '../session/writes.js';
import { traitsOf } from '../sql/traits.js';
import { enter, type State } from '../state.js';
import { Link } from './link.js';
import { observeStatement } from './observe.js';
import { reportOpenTransaction } from './open-transaction.js';

const WRITE_NODES = new Set([
  'InsertQueryNode',
  'UpdateQueryNode',
  'DeleteQueryNode',
  'MergeQueryNode',
]);

const TERMINATED = '57P01';
const IDLE_SESSION_TIMEOUT = '57P05';

interface Wait {
  readonly signal?: AbortSignal | undefined;
  /** The caller does not await it, and so is noted beforehand. That is too slow for every statement. */
  readonly detached?: boolean;
}

/** Lends a connection of the pool to `consume`. */
export async function withPoolLink<Result>(
  state: State,
  consume: (link: PoolLink) => Promise<Result>,
  pool: DriverPool,
  { signal, detached }: Wait = {},
): Promise<Result> {
  const { shared, settings } = state;
  enter(shared);
  let link: PoolLink | undefined;
  try {
    let lent = pool.acquire(settings, anySignal(settings.signal, signal));
    if (lent instanceof Promise) {
      const origin = detached ? captureOrigin() : undefined;
      try {
        lent = await lent;
      } catch (error) {
        throw withCaller(error, origin);
      }
    }
    if (pool === shared.primary) warnIfStandby(state, lent);
    link = new PoolLink(state, lent, pool);
    const result = await consume(link);
    if (link.connection.status !== 'I') await reportOpenTransaction(state, link.connection);
    return result;
  } finally {
    if (link) pool.release(link.connection);
    shared.lifecycle.leave();
  }
}

/** Runs statements outside any session, and kysely's own transactions, as its Migrator uses. */
export class PoolLink extends Link implements BareTransaction {
  connection: DriverConnection;
  open = false;
  #lastWrite = Number.NEGATIVE_INFINITY;
  protected readonly state: State;
  /** Set until the first statement, before which a dead connection can still be replaced. */
  #pool: DriverPool | undefined;

  constructor(state: State, connection: DriverConnection, pool?: DriverPool) {
    super();
    this.state = state;
    this.connection = connection;
    this.#pool = pool;
  }

  wroteSince(time: number): boolean {
    return this.open && this.#lastWrite > time;
  }

  protected get inTransaction(): boolean {
    return this.connection.status !== 'I';
  }

  protected run(statement: Statement, stop?: AbortSignal): Promise<Reply> {
    if (!databaseStatement.hasSubscribers) return this.runUnobserved(statement, stop);
    const run = this.runUnobserved.bind(this, statement, stop);
    return observeStatement(statement, this.connection, run);
  }

  async runUnobserved(statement: Statement, stop?: AbortSignal): Promise<Reply> {
    const { connection } = this;
    const { statementTimeout, signal, prepared } = this.state.settings;
    const { driver } = this.state.shared;
    const commitsItself = !connection.failure && connection.status === 'I';
    const pool = this.#takePool();
    if (driver.mayWrite(statement)) {
      this.#lastWrite = now();
      noteCommit();
    }
    try {
      const either = anySignal(signal, stop);
      return await driver.run(connection, statement, statementTimeout, either, prepared);
    } catch (error) {
      const neverRan = wasRefused(statement, error);
      if (pool && connection.diedInPool(error) && (neverRan || traitsOf(statement.sql).onlyReads)) {
        await this.#replace(pool);
        return await (neverRan
          ? this.runUnobserved(statement, stop)
          : this.#reread(statement, stop, error));
      }
      const writes = WRITE_NODES.has(statement.query?.kind ?? '');
      throw writes && commitsItself && connection.failure ? commitUnknown(error) : error;
    }
  }

  protected async beginTransaction(given: TransactionSettings): Promise<void> {
    const { connection } = this;
    const { shared, settings } = this.state;
    const mode = { ...given, isolationLevel: given.isolationLevel ?? settings.isolation };
    const pool = this.#takePool();
    try {
      await shared.driver.begin(
        connection,
        settings,
        mode,
        settings.statementTimeout,
        settings.signal,
      );
      this.open = true;
    } catch (error) {
      if (!pool || !connection.diedInPool(error)) throw error;
      await this.#replace(pool);
      await this.beginTransaction(given);
    }
  }

  protected endTransaction(how: 'commit' | 'rollback'): Promise<void> {
    this.open = false;
    const { shared, settings } = this.state;
    return shared.driver[how](this.connection, settings.statementTimeout);
  }

  /** A view may hide a write, which the first try may have committed. So the server refuses it. */
  async #reread(
    statement: Statement,
    stop: AbortSignal | undefined,
    loss: unknown,
  ): Promise<Reply> {
    await this.beginTransaction({ accessMode: 'read only' });
    try {
      return await this.runUnobserved(statement, stop);
    } catch (error) {
      throw this.connection.refusedWrite ? loss : error;
    } finally {
      this.connection.refusedWrite = false;
      await this.endTransaction('rollback');
    }
  }

  #takePool(): DriverPool | undefined {
    const pool = this.#pool;
    this.#pool = undefined;
    return pool;
  }

  async #replace(pool: DriverPool): Promise<void> {
    const { settings } = this.state;
    this.connection = await pool.acquire(settings, settings.signal);
  }
}

/** A server that ends a connection first sends all that it has, so it has bound no statement. */
function wasRefused({ parameters }: Statement, error: unknown): boolean {
  const sqlState = error instanceof DatabaseError ? error.sqlState : undefined;
  if (sqlState === IDLE_SESSION_TIMEOUT) return true;
  return sqlState === TERMINATED && Boolean(parameters?.length);
}
