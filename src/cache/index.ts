export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export type { CachedFunction } from './controls.js';
export type { CachedOptions } from './definition.js';
export type { CacheErrorCode } from './errors.js';
export { CacheError } from './errors.js';
export type { CacheStats } from './plan.js';
export { RedisLRU } from './redis-lru.js';
export type { CacheOptions, LocalOptions } from './settings.js';
