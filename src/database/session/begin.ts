import { ClosedError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import { now } from '../../core/waiting.js';
import type { Connection } from '../driver/connection.js';
import type { DriverConnection, DriverPool } from '../driver/driver.js';
import { sessionMode } from '../driver/driver.js';
import { DatabaseError, isCommitUnknown, timedOut } from '../errors.js';
import { REPLICA_TIMEOUT, type Replica } from '../replicas.js';
import type { State } from '../state.js';
import { claimSql } from './fence-sql.js';

export interface Lent {
  readonly pool: DriverPool;
  readonly connection: DriverConnection;
}

/** Borrows a connection and begins a transaction on it. */
export async function begin<Borrowed extends DriverConnection>(
  pool: DriverPool<Borrowed>,
  { shared, settings, fences }: State,
  signal: AbortSignal | undefined,
  connectTimeout = settings.connectTimeout,
  sendBegin = (connection: Borrowed, timeout: number): Promise<unknown> =>
    shared.driver.begin(connection, settings, sessionMode(settings), timeout, signal),
): Promise<Borrowed> {
  const { statementTimeout } = settings;
  const deadline = now() + connectTimeout;
  for (let left = connectTimeout; left > 0; left = Math.ceil(deadline - now())) {
    const lent = pool.acquire({ connectTimeout: left }, signal);
    const connection = lent instanceof Promise ? await lent : lent;
    const { wasIdle } = connection;
    const timeout = Math.min(left, statementTimeout);
    try {
      if (fences.length > 0) {
        // Committed ahead of the session, so that no earlier holder can change what it has read.
        const sql = `set transaction isolation level read committed; ${claimSql(fences)}`;
        await connection.send({ sql }, timeout, signal);
      }
      await sendBegin(connection, timeout);
      return connection;
    } catch (error) {
      pool.release(connection);
      if (isCommitUnknown(error)) throw signal?.aborted ? signal.reason : claimUnconfirmed(error);
      if (!(error instanceof DatabaseError)) throw error;
      if (error.deadline === 'statement' && left <= statementTimeout) break;
      // Nothing has run yet, so a connection that died in the pool is simply replaced.
      if (!wasIdle || error.code !== 'DATABASE_UNAVAILABLE') throw error;
    }
  }
  throw timedOut('connect', connectTimeout);
}

/** The claim is none of the user's writes, so nothing of theirs is in doubt. */
function claimUnconfirmed({ cause }: DatabaseError): DatabaseError {
  const message =
    "No synchronous standby confirmed the fence's token, so the session did not begin.";
  return callerless(
    new DatabaseError('DATABASE_TIMEOUT', message, { cause, deadline: 'statement' }),
  );
}

/** A standby can neither be serializable nor know the latest fence. */
export function suitsReplica({ shared, settings, fences }: State): boolean {
  const { readOnly, isolation } = settings;
  return readOnly && isolation !== 'serializable' && !fences.length && !!shared.replicas.all.length;
}

/** Gives nothing when no replica can take the session. `tryBegin` may pass one over, by not beginning. */
export async function beginOnReplica(
  state: State,
  signal: AbortSignal | undefined,
  tryBegin?: (replica: Replica, connection: Connection, timeout: number) => Promise<void>,
): Promise<Lent | undefined> {
  const { shared, settings } = state;
  const timeout = Math.min(settings.connectTimeout, REPLICA_TIMEOUT);
  for (const replica of shared.replicas.inTurn()) {
    const { pool, healthy } = replica;
    if (!healthy) continue;
    try {
      const connection = await begin(
        pool,
        state,
        signal,
        timeout,
        tryBegin?.bind(undefined, replica),
      );
      if (connection.failure) throw connection.failure;
      if (connection.status === 'T') return { pool, connection };
      pool.release(connection);
    } catch (err) {
      if (signal?.aborted || err instanceof ClosedError) throw err;
      leaveOut(state, pool, err);
    }
  }
  return undefined;
}

export function leaveOut({ shared, settings }: State, pool: DriverPool, err: unknown): void {
  const replica = shared.replicas.all.find((one) => one.pool === pool);
  replica?.failed();
  const fields = { err, replica: replica?.index };
  shared.warnings.warn(settings.logger, 'A replica is left out until it answers again', fields);
}
