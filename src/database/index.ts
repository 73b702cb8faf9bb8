export type { Backoff, ExponentialDelayOptions } from '../core/backoff.js';
export { additiveDelay, exponentialDelay, plainDelay } from '../core/backoff.js';
export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export type { CloseOptions } from '../core/lifecycle.js';
export { Database } from './database.js';
export type { DatabaseNotification, DedicatedClient } from './dedicated-client.js';
export type { DatabaseErrorCode, DatabaseErrorDetails } from './errors.js';
export { DatabaseError } from './errors.js';
export type { DatabaseSessionEvent, DatabaseStatementEvent, DatabaseWaitEvent } from './events.js';
export type { FenceOptions, FencingLock } from './fence.js';
export type { DatabaseHealth, ServerHealth } from './health-report.js';
export type { DatabaseDialectOptions, DatabaseOptions } from './pool-settings.js';
export type { UnsafeTransaction } from './query/unsafe-transaction.js';
export type {
  DatabaseVariantOptions,
  IsolationLevel,
  QueryLogEntry,
  QueryLogOptions,
  SessionOptions,
  SessionRetryOptions,
} from './settings.js';
