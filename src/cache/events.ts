import { OperationChannel, type OperationEvent } from '../core/events.js';

/** One call of a cached function. */
export interface CacheCallEvent extends OperationEvent {
  /** As given to `wrap` or `cached`. */
  readonly name: string;
  /**
   * `bypass` is a call that did not use the cache: Redis failed, the pool is closing, the caller's
   * open session has invalidated the entry, `key` returned `undefined`, or the call was refused.
   */
  readonly outcome: 'hit' | 'localHit' | 'stale' | 'miss' | 'bypass';
}

/** One run of the function. It belongs to the call that started it, however many wait for it. */
export interface CacheLoadEvent extends OperationEvent {
  readonly name: string;
}

/** One try to invalidate. Inside a database session, that comes after the commit. */
export interface CacheInvalidationEvent extends OperationEvent {
  readonly target: 'entry' | 'function' | 'tag';
  /** `undefined` for a tag, which any function may use. */
  readonly name: string | undefined;
}

export const cacheCall = new OperationChannel<CacheCallEvent>('cache.call');
export const cacheLoad = new OperationChannel<CacheLoadEvent>('cache.load');
export const cacheInvalidation = new OperationChannel<CacheInvalidationEvent>('cache.invalidation');
