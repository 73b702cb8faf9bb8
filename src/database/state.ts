import { CallChain } from '../core/call-chain.js';
import { Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { Warnings } from '../log/warnings.js';
import { EmbeddedEndpoint } from './driver/embedded.js';
import { type Endpoint, serverEndpoint } from './driver/endpoint.js';
import { Pool } from './driver/pool.js';
import type { Fence } from './fence.js';
import { Replicas } from './replicas.js';
import {
  type DatabaseSettings,
  type DatabaseVariantOptions,
  databaseRules,
  resolveOptions,
} from './settings.js';

/** What a Database and all of its variants have in common. Its identity is the database's. */
export interface Shared {
  readonly primary: Pool;
  readonly replicas: Replicas;
  readonly lifecycle: Lifecycle;
  readonly warnings: Warnings;
}

export interface State {
  readonly shared: Shared;
  readonly settings: DatabaseSettings;
  readonly fences: readonly Fence[];
  /** Set when a variant chose the timeout, which then beats that of a session that it joins. */
  readonly chosenStatementTimeout: number | undefined;
  /** Whether a variant turned the query log on or off, which then holds in a session that it joins. */
  readonly choseQueryLog: boolean;
}

/** The databases whose hooks the caller is inside. */
export const runningHooks = new CallChain<Shared>();

export function createState(options: unknown): State {
  const { location, poolSize, replicas: urls, settings } = resolveOptions(options);
  const warnings = new Warnings('plinthkit.database');
  const endpoint =
    'server' in location ? serverEndpoint(location.server) : new EmbeddedEndpoint(location.folder);
  const poolOn = (place: Endpoint) =>
    new Pool(place, poolSize, (err) =>
      warnings.warn(settings.logger, 'An idle database connection was lost', { err }),
    );
  const primary = poolOn(endpoint);
  const standbys = urls.map((url) => poolOn(serverEndpoint(url)));
  const lifecycle = new Lifecycle('Database', () =>
    Promise.all([primary, ...standbys].map((pool) => pool.close())),
  );
  const shared = { primary, replicas: new Replicas(standbys), lifecycle, warnings };
  return { shared, settings, fences: [], chosenStatementTimeout: undefined, choseQueryLog: false };
}

export function deriveState(state: State, options: DatabaseVariantOptions): State {
  const settings = mergeSettings(databaseRules, state.settings, options);
  const chosenStatementTimeout =
    options?.statementTimeout === undefined
      ? state.chosenStatementTimeout
      : settings.statementTimeout;
  const choseQueryLog = state.choseQueryLog || options?.logQueries !== undefined;
  return { ...state, settings, chosenStatementTimeout, choseQueryLog };
}

/** Starts work that closing drains. Hooks belong to their session, so theirs is still let in. */
export function enter(shared: Shared): void {
  const { lifecycle } = shared;
  if (lifecycle.closing && runningHooks.find((owner) => owner === shared)) lifecycle.extend();
  else lifecycle.enter();
}
