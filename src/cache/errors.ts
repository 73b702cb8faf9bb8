import { brand } from '../core/copies.js';
import { isError, KitError } from '../core/errors.js';

export type CacheErrorCode =
  /** An invalidation or a refresh did not reach Redis, so the old value may still be served. */
  | 'CACHE_UNAVAILABLE'
  /** An argument cannot be part of a key, or the tags are invalid. */
  | 'CACHE_BAD_KEY'
  /** The loader of `wrapMany` gave no Map, or one whose keys have another type than the ids. */
  | 'CACHE_BAD_RESULT'
  /** Two different functions were given one name and version. */
  | 'CACHE_NAME_TAKEN'
  /** A function waits for its own result, directly or through other cached functions. */
  | 'CACHE_RECURSION';

/** A failure of the cache itself. Errors of a cached function reach its callers unchanged. */
export class CacheError extends KitError<CacheErrorCode> {
  override name = 'CacheError';
}
brand(CacheError, 'CacheError');

export function cacheUnavailable(action: string, cause: unknown): CacheError {
  const reason = isError(cause) ? cause.message : 'Redis failed';
  return new CacheError(
    'CACHE_UNAVAILABLE',
    `Could not ${action}, so an old value may still be served. ${reason}`,
    { cause },
  );
}
