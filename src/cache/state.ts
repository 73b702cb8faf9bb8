import { mergeSettings } from '../core/options.js';
import type { Backend } from '../redis/backend.js';
import { poolState } from '../redis/state.js';
import { type CacheSettings, cacheDefaults, cacheRules } from './settings.js';

export interface State {
  readonly backend: Backend;
  readonly settings: CacheSettings;
}

export function createState(redis: unknown, options: unknown): State {
  const { backend, settings: pool } = poolState(redis);
  if (backend.kind === 'redis') backend.lastLogger = pool.logger;
  const settings = mergeSettings(cacheRules, { ...cacheDefaults, logger: pool.logger }, options);
  return { backend, settings };
}
