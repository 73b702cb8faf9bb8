import { CompiledQuery } from 'kysely';
import { withCaller } from '../core/stack.js';
import { now } from '../core/waiting.js';
import type { DriverConnection, DriverPool } from './driver/driver.js';
import { connectionError } from './driver/translate.js';
import type { DatabaseHealth, ServerHealth } from './health-report.js';
import { type PoolLink, withPoolLink } from './query/pool-link.js';
import { REPLICA_TIMEOUT } from './replicas.js';
import { currentSession } from './session/ambient.js';
import type { State } from './state.js';

const PROBE = CompiledQuery.raw('select 1');

export async function checkHealth(state: State, signal?: AbortSignal): Promise<DatabaseHealth> {
  const [primary, replicas] = await Promise.all([
    probe(state, state.shared.primary, signal),
    Promise.all(
      state.shared.replicas.all.map(async (replica) => {
        const health = await probe(state, replica.pool, signal);
        if (health.ok) replica.healthy = true;
        else replica.failed();
        return health;
      }),
    ),
  ]);
  return { ok: primary.ok, primary, replicas };
}

async function probe(
  state: State,
  pool: DriverPool,
  signal: AbortSignal | undefined,
): Promise<ServerHealth> {
  const limit = pool === state.shared.primary ? Number.POSITIVE_INFINITY : REPLICA_TIMEOUT;
  const connectTimeout = Math.min(state.settings.connectTimeout, limit);
  const statementTimeout = Math.min(connectTimeout, state.settings.statementTimeout);
  const settings = {
    ...state.settings,
    connectTimeout,
    statementTimeout,
    signal,
  };
  const session = currentSession(state.shared);
  const started = now();
  const ask = async (link: PoolLink) => {
    await link.runUnobserved(PROBE);
    return link.connection;
  };
  try {
    let connection: DriverConnection;
    // The caller's session may hold the pool's only connection.
    if (session?.transaction.pool === pool && !session.ending) {
      await session.query(PROBE, statementTimeout, signal);
      connection = session.transaction.connection;
    } else {
      pool.doubtNext?.();
      connection = await withPoolLink({ ...state, settings }, ask, pool);
    }
    const complaint = pool.complaint?.(connection);
    if (complaint) throw new Error(complaint);
    return { ok: true, latency: now() - started };
  } catch (error) {
    signal?.throwIfAborted();
    return { ok: false, error: withCaller(connectionError(error)) };
  }
}
