import { refuse } from '../core/options.js';
import type { Backend } from './backend.js';
import type { RedisSettings } from './settings.js';

export interface PoolState {
  readonly backend: Backend;
  readonly settings: RedisSettings;
}

const states = new WeakMap<object, PoolState>();

export function registerPool(pool: object, state: PoolState): void {
  states.set(pool, state);
}

/** How the cache and the lock reach inside a `RedisPool`, with no public method for it. */
export function poolState(pool: unknown): PoolState {
  return states.get(pool as object) ?? refuse('redis', 'a RedisPool', pool);
}
