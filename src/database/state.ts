import { CallChain } from '../core/call-chain.js';
import { Lifecycle } from '../core/lifecycle.js';
import { mergeSettings } from '../core/options.js';
import { Warnings } from '../log/warnings.js';
import { EmbeddedEndpoint } from './driver/embedded.js';
import { serverEndpoint } from './driver/endpoint.js';
import { Pool } from './driver/pool.js';
import { type DatabaseVariantOptions, resolveOptions, rules, type Settings } from './settings.js';

/** What a Database and all of its variants have in common. Its identity is the database's. */
export interface Shared {
  readonly primary: Pool;
  readonly lifecycle: Lifecycle;
  readonly warnings: Warnings;
}

export interface State {
  readonly shared: Shared;
  readonly settings: Settings;
  /** Set when a variant chose the timeout, which then beats that of a session that it joins. */
  readonly chosenStatementTimeout: number | undefined;
}

/** The databases whose hooks the caller is inside. */
export const runningHooks = new CallChain<Shared>();

export function createState(options: unknown): State {
  const { location, poolSize, settings } = resolveOptions(options);
  const warnings = new Warnings('plinthkit.database');
  const endpoint =
    'server' in location ? serverEndpoint(location.server) : new EmbeddedEndpoint(location.folder);
  const primary = new Pool(endpoint, poolSize, (err) =>
    warnings.warn(settings.logger, 'An idle database connection was lost', { err }),
  );
  const lifecycle = new Lifecycle('Database', () => primary.close());
  return { shared: { primary, lifecycle, warnings }, settings, chosenStatementTimeout: undefined };
}

export function deriveState(state: State, options: DatabaseVariantOptions): State {
  const settings = mergeSettings(rules, state.settings, options);
  const chosenStatementTimeout =
    options?.statementTimeout === undefined
      ? state.chosenStatementTimeout
      : settings.statementTimeout;
  return { shared: state.shared, settings, chosenStatementTimeout };
}

/** Starts work that closing drains. Hooks belong to their session, so theirs is still let in. */
export function enter(shared: Shared): void {
  const { lifecycle } = shared;
  if (lifecycle.closing && runningHooks.find((owner) => owner === shared)) lifecycle.extend();
  else lifecycle.enter();
}
