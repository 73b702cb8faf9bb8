import { nameAfter } from '../../core/decorator.js';
import { rule } from '../../core/options.js';
import { untilAborted } from '../../core/waiting.js';
import { cacheUnavailable } from '../errors.js';
import { invalidateEntry, invalidateGroup } from '../read/invalidation.js';
import { Lease } from '../read/lease.js';
import { runLoader } from '../read/loader.js';
import { answer, peekValue, readThrough } from '../read/read-through.js';
import { isInvalidated, openSession } from '../read/sessions.js';
import { createRef, functionGroup, localesTag, NO_TAGS, tagGroup } from '../store/entry-ref.js';
import { UNUSABLE } from './codec.js';
import type { CachedCall, CacheStats, FunctionState } from './function-state.js';
import { withoutLocale } from './locales.js';

/** What `wrap` returns: the cached function, with methods that control its entries. */
export interface CachedFunction<Args extends unknown[], Result> {
  /**
   * Gives the cached result for these arguments. On a miss, it runs the function and stores the result.
   *
   * @throws `CacheError` with `CACHE_BAD_KEY` when an argument cannot be part of a key. The
   * function's own errors pass through, and are not cached.
   */
  (...args: Args): Promise<Result>;
  /**
   * Removes the entry for these arguments. Once it has resolved, no later call gets the old value,
   * even from a load that was already running. With `local`, other processes follow when a pub/sub
   * message reaches them. Inside a database session, it takes effect on commit.
   *
   * @example
   * ```ts
   * const getUser = cache.wrap('user', loadUser);
   * await getUser.invalidate(7);
   * ```
   * @throws `CacheError` with `CACHE_UNAVAILABLE` when Redis does not confirm within `timeout`,
   * outside a session. The old value may then still be served.
   * @throws `CacheError` with `CACHE_BAD_KEY` when an argument cannot be part of a key.
   * @throws `ClosedError` when the pool is closed.
   */
  invalidate(...args: Args): Promise<void>;
  /**
   * Invalidates every entry of this name and version, without blocking Redis. Inside a database
   * session, it takes effect on commit.
   *
   * @example
   * ```ts
   * const getUser = cache.wrap('user', loadUser);
   * await getUser.clear();
   * ```
   * @throws `CacheError` with `CACHE_UNAVAILABLE` when Redis does not confirm within `timeout`,
   * outside a session. The old value may then still be served.
   * @throws `ClosedError` when the pool is closed.
   */
  clear(): Promise<void>;
  /**
   * Runs the function, stores its result and returns it. Other callers get the old value meanwhile,
   * except with `perLocale`, which invalidates all locales first. Inside a database session, it
   * invalidates on commit and does not store the result. The function's own errors pass through.
   *
   * @example
   * ```ts
   * const getUser = cache.wrap('user', loadUser);
   * const user = await getUser.refresh(7);
   * ```
   * @throws `CacheError` with `CACHE_UNAVAILABLE` when Redis does not confirm within `timeout`,
   * outside a session. The old value may then still be served.
   * @throws `CacheError` with `CACHE_BAD_KEY` when an argument cannot be part of a key.
   * @throws `ClosedError` when the pool is closed.
   */
  refresh(...args: Args): Promise<Result>;
  /**
   * Returns the cached value that a call would get, or `undefined`. It never runs the function, and
   * does not change the entry's place in the LRU order.
   */
  peek(...args: Args): Promise<Result | undefined>;
  /** Counts the hits, misses, loads and errors of this function, in this process. */
  stats(): CacheStats;
  /**
   * Returns the same function, whose callers stop waiting when `signal` aborts. A load that has
   * begun continues.
   */
  withSignal(signal: AbortSignal): CachedFunction<Args, Result>;
}

export type AnyCached = CachedFunction<unknown[], unknown>;

/** `receiver` is the `this` of every call. Without one, a call passes its own on. */
export function createCached(
  fn: FunctionState,
  receiver?: object,
  signal?: AbortSignal,
): AnyCached {
  const control =
    <Result>(act: (fn: FunctionState, call: CachedCall) => Promise<Result>) =>
    (...args: unknown[]) =>
      abortable(signal, async () => act(fn, fn.callOf(receiver, args)));

  const call = signal
    ? function (this: unknown, ...args: unknown[]) {
        return abortable(signal, () => readThrough(fn, receiver ?? this, args));
      }
    : function (this: unknown, ...args: unknown[]) {
        return readThrough(fn, receiver ?? this, args);
      };

  return Object.assign(call, {
    invalidate: control(invalidate),
    clear: () =>
      abortable(signal, () => invalidateGroup(fn, functionGroup(fn.spec), fn.definition.name)),
    refresh: control((_, call) => answer(fn, call, () => refresh(fn, call))),
    peek: control(peek),
    stats: () => ({ ...fn.stats }),
    withSignal: (given: AbortSignal) =>
      nameAfter(fn.loader, createCached(fn, receiver, rule.signal(given, 'signal'))),
  });
}

export function abortable<Result>(
  signal: AbortSignal | undefined,
  start: () => Promise<Result>,
): Promise<Result> {
  if (signal?.aborted) return Promise.reject(signal.reason);
  return signal ? untilAborted(start(), signal) : start();
}

function invalidate(fn: FunctionState, call: CachedCall): Promise<void> {
  return fn.settings.perLocale ? invalidateLocales(fn, call) : invalidateEntry(fn, call);
}

/** Also the entry without a locale, which code without `perLocale` may still read during a deploy. */
async function invalidateLocales(fn: FunctionState, call: CachedCall): Promise<void> {
  const key = withoutLocale(call.key);
  await Promise.all([
    invalidateGroup(fn, tagGroup(localesTag(fn.spec, key))),
    invalidateEntry(fn, { ...call, ref: createRef(fn.spec, key, NO_TAGS) }),
  ]);
}

function peek(fn: FunctionState, call: CachedCall): Promise<unknown> {
  return fn.namespace.lifecycle.follow(async () => {
    if (fn.lacksKey(call.key, call.args)) return undefined;
    const session = openSession();
    if (session && isInvalidated(session, fn.namespace, call.ref)) return undefined;
    const value = await peekValue(fn, call, fn.settings.staleWhileRevalidate);
    return value === UNUSABLE ? undefined : value;
  });
}

function refresh(fn: FunctionState, call: CachedCall): Promise<unknown> {
  return fn.namespace.lifecycle.follow(async () => {
    if (openSession() || fn.lacksKey(call.key, call.args)) {
      await invalidate(fn, call);
      return runLoader(fn, call);
    }
    // The function runs in one locale, and the others must not keep the old value.
    if (fn.settings.perLocale) await invalidate(fn, call);
    const lease = new Lease(fn, call);
    const reply = await lease.acquire({ force: true }).catch(refreshFailed);
    const { value, stored, writeFailure } = await lease.load('refresh');
    if (writeFailure) refreshFailed(writeFailure);
    try {
      // The old value must not outlast a refresh whose own result was not stored. Any other lease
      // or entry began after this refresh did, and stays.
      if (!stored && reply.kind === 'lease') {
        await fn.namespace.store.discard(call.ref, reply.revision).catch(refreshFailed);
      }
    } finally {
      fn.namespace.localIndex.dropEntry(call.ref.id);
    }
    return value;
  });
}

function refreshFailed(cause: unknown): never {
  throw cacheUnavailable('refresh', cause);
}
