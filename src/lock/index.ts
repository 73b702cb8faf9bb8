export type { Backoff, ExponentialDelayOptions } from '../core/backoff.js';
export { additiveDelay, exponentialDelay, plainDelay } from '../core/backoff.js';
export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export { DistributedLock } from './distributed-lock.js';
export type { LockErrorCode } from './errors.js';
export { LockError } from './errors.js';
export type { Lock, LockGroup } from './lock.js';
export type { AcquireOptions, DistributedLockOptions, WaitOptions } from './settings.js';
