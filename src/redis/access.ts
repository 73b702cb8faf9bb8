import { perRelease } from '../core/copies.js';
import { OptionError } from '../core/errors.js';
import { refuse } from '../core/options.js';
import type { Backend } from './backend.js';
import type { RedisSettings } from './settings.js';

export interface PoolState {
  readonly backend: Backend;
  readonly settings: RedisSettings;
}

const states = perRelease('redis.pools', () => new WeakMap<object, PoolState>());

export function registerPool(pool: object, state: PoolState): void {
  states.set(pool, state);
}

/** How the cache and the lock reach inside a `RedisPool`, with no public method for it. */
export function poolState(pool: unknown): PoolState {
  const state = states.get(pool as object);
  if (state) return state;
  const { dedicated, commandTimeout } = Object(pool);
  if (typeof dedicated !== 'function' || typeof commandTimeout !== 'function') {
    refuse('redis', 'a RedisPool', pool);
  }
  throw new OptionError(
    'redis',
    'expected a RedisPool of this release of plinthkit, got a mock or one of another release. ' +
      'To list the installed releases, run: npm ls plinthkit',
  );
}
