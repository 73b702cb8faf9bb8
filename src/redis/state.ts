import { perRelease } from '../core/copies.js';
import { OptionError } from '../core/errors.js';
import { mergeSettings, refuse } from '../core/options.js';
import { type Backend, MemoryBackend, RedisBackend } from './backend.js';
import { checkTarget, targetDefaults, targetRules } from './connection/target.js';
import { type RedisSettings, redisDefaults, redisRules } from './settings.js';

export interface PoolState {
  readonly backend: Backend;
  readonly settings: RedisSettings;
}

const states = perRelease('redis.pools', () => new WeakMap<object, PoolState>());

export function createState(options: unknown): PoolState {
  const { commandTimeout, blockingTimeout, logger, ...target } = mergeSettings(
    { ...targetRules, ...redisRules },
    { ...targetDefaults, ...redisDefaults },
    options,
  );
  checkTarget(target);
  const settings = Object.freeze({ commandTimeout, blockingTimeout, logger });
  const backend =
    target.url === 'memory' ? new MemoryBackend() : new RedisBackend(target, settings);
  return { backend, settings };
}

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
