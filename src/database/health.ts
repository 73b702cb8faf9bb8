import { CompiledQuery } from 'kysely';
import { now } from '../core/waiting.js';
import { connectionError } from './driver/translate.js';
import type { DatabaseHealth, ServerHealth } from './health-report.js';
import { withPoolLink } from './query/pool-link.js';
import { currentScope } from './session/ambient.js';
import type { State } from './state.js';

const PROBE = CompiledQuery.raw('select 1');

export async function checkHealth(state: State, signal?: AbortSignal): Promise<DatabaseHealth> {
  const primary = await probe(state, signal);
  return { ok: primary.ok, primary, replicas: [] };
}

async function probe(state: State, signal: AbortSignal | undefined): Promise<ServerHealth> {
  const statementTimeout = Math.min(state.settings.connectTimeout, state.settings.statementTimeout);
  const settings = { ...state.settings, statementTimeout, signal };
  const scope = currentScope(state.shared);
  const started = now();
  try {
    // The caller's session may hold the pool's only connection.
    if (scope && !scope.ending) await scope.query(PROBE, statementTimeout, signal);
    else await withPoolLink({ ...state, settings }, (link) => link.executeQuery(PROBE));
    return { ok: true, latency: now() - started };
  } catch (error) {
    signal?.throwIfAborted();
    return { ok: false, error: connectionError(error) };
  }
}
