export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export type { RedisNode } from './address.js';
export type { RedisErrorCode } from './errors.js';
export { RedisError } from './errors.js';
export type { RedisHealth } from './health.js';
export type { RedisCallOptions, RedisPoolOptions } from './redis-pool.js';
export { RedisPool } from './redis-pool.js';
export type { RedisVariantOptions } from './settings.js';
