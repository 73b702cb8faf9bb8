import type { CacheCallEvent, CacheInvalidationEvent, CacheLoadEvent } from '../cache/events.js';
import type { OperationStart, ServerRequestEvent, ServerRequestStart } from '../core/events.js';
import type {
  DatabaseSessionEvent,
  DatabaseStatementEvent,
  DatabaseWaitEvent,
} from '../database/events.js';
import type {
  HTTPAttemptEvent,
  HTTPAttemptStart,
  HTTPCallEvent,
  HTTPCircuitOpenEvent,
  HTTPRetryEvent,
} from '../http/events.js';
import type { LockAcquireEvent, LockHoldEvent, LockLostEvent } from '../lock/events.js';
import type { RedisConnectionEvent } from '../redis/events.js';

export interface Operations {
  'server.request': ServerRequestEvent;
  'cache.call': CacheCallEvent;
  'cache.load': CacheLoadEvent;
  'cache.invalidation': CacheInvalidationEvent;
  'lock.acquire': LockAcquireEvent;
  'lock.hold': LockHoldEvent;
  'http.call': HTTPCallEvent;
  'http.attempt': HTTPAttemptEvent;
  'database.session': DatabaseSessionEvent;
  'database.statement': DatabaseStatementEvent;
  'database.wait': DatabaseWaitEvent;
}

export interface Moments {
  'lock.lost': LockLostEvent;
  'http.retry': HTTPRetryEvent;
  'http.circuitOpen': HTTPCircuitOpenEvent;
  'redis.connection': RedisConnectionEvent;
}

type Starts = { [Name in keyof Operations as `${Name}:start`]: OperationStart<Operations[Name]> };

/** What is published under each name. */
export interface KitEvents extends Operations, Moments, Starts {
  'server.request:start': ServerRequestStart;
  'http.attempt:start': HTTPAttemptStart;
}

export const OPERATIONS: readonly (keyof Operations)[] = [
  'server.request',
  'cache.call',
  'cache.load',
  'cache.invalidation',
  'lock.acquire',
  'lock.hold',
  'http.call',
  'http.attempt',
  'database.session',
  'database.statement',
  'database.wait',
];

export const MOMENTS: readonly (keyof Moments)[] = [
  'lock.lost',
  'http.retry',
  'http.circuitOpen',
  'redis.connection',
];
