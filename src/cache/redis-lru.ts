import { brand } from '../core/copies.js';
import { type AsyncMethodDecorator, methodDecorator, nameAfter } from '../core/decorator.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, rule, signalOption } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import type { RedisPool } from '../redis/redis-pool.js';
import type { Serializer } from '../serializer/serializer.js';
import { BatchLoader } from './batch/batch-loader.js';
import { type CachedBatchFunction, createBatched } from './batch/controls.js';
import type { DurableDatabase } from './durable/database.js';
import { watchOutboxes } from './durable/relay.js';
import { abortable, type CachedFunction, createCached } from './function/controls.js';
import {
  type CachedBatchOptions,
  type CachedOptions,
  type Definition,
  define,
  defineBatched,
  type Loader,
} from './function/definition.js';
import { FunctionState } from './function/function-state.js';
import { cachedMethod, controlsOfMethod } from './function/methods.js';
import { namespaceOf } from './namespace.js';
import { invalidateGroup } from './read/invalidation.js';
import { type CacheOptions, cacheRules, type LocalOptions } from './settings.js';
import { createState, type State } from './state.js';
import { digestTag, tagGroup } from './store/entry-ref.js';

type AsyncMethod = (...args: never) => Promise<unknown>;

export type AsyncMethodName<Target> = {
  [Name in keyof Target]: Target[Name] extends AsyncMethod ? Name : never;
}[keyof Target];

export type CachedMethod<Method> = Method extends (...args: infer Args) => Promise<infer Result>
  ? CachedFunction<Args, Result>
  : never;

/**
 * Caches the results of async functions in Redis, or inside one process on `memory://`. On a miss,
 * one caller across all processes runs the function. When Redis is down, calls run the function
 * uncached.
 *
 * Each builder method returns a new cache. The pool owns the connections, so close the pool.
 *
 * @example
 * ```ts
 * import { RedisLRU } from 'plinthkit/cache';
 * import { RedisPool } from 'plinthkit/redis';
 *
 * const redis = new RedisPool({ url: 'redis://localhost:6379' });
 * const cache = new RedisLRU(redis, { ttl: '10m' });
 * const getUser = cache.wrap('user', loadUser);
 * await getUser(7);
 * ```
 * @throws `OptionError` when `redis` is not a `RedisPool`, or an option is invalid.
 */
export class RedisLRU {
  readonly #state: State;

  constructor(redis: RedisPool, options?: CacheOptions) {
    this.#state = inherited<State>(redis) ?? createState(redis, options);
    watchOutboxes(this.#state);
    Object.freeze(this);
  }

  /**
   * Returns a cache with these settings changed. It keeps the other settings, and shares the pool's
   * connections.
   */
  with(options: CacheOptions): RedisLRU {
    const settings = mergeSettings(cacheRules, this.#state.settings, options);
    return new RedisLRU(inherit({ ...this.#state, settings }));
  }

  /**
   * How long an entry is fresh, counted from its write. A number is milliseconds.
   * Default: 10 minutes.
   */
  ttl(ttl: Duration): RedisLRU {
    return this.with({ ttl });
  }

  /**
   * Shortens each entry's `ttl` at random by up to this share, from 0 to 1, so that entries do not
   * expire together. Default: 0.
   */
  jitter(jitter: number): RedisLRU {
    return this.with({ jitter });
  }

  /**
   * Part of every key: change it when the shape of a result changes. `invalidate` and `clear` reach
   * only their own version, while tags reach all versions. Default: 1.
   */
  version(version: number | string): RedisLRU {
    return this.with({ version });
  }

  /**
   * How results are stored. An entry in another format is a miss. Default: `superjsonSerializer`.
   */
  serializer(serializer: Serializer): RedisLRU {
    return this.with({ serializer });
  }

  /**
   * Picks what identifies a call, for functions with no `key` of their own. Default: all arguments.
   */
  keyFunc<Args extends unknown[]>(keyFunc: (...args: Args) => unknown): RedisLRU {
    return this.with({ keyFunc: keyFunc as CacheOptions['keyFunc'] });
  }

  /**
   * Makes the ambient locale part of the key, for a function that translates or reads translated
   * columns. `invalidate` reaches the entries of all locales. Default: off.
   */
  perLocale(perLocale = true): RedisLRU {
    return this.with({ perLocale });
  }

  /**
   * Starts every Redis key. Tags reach only the functions with the same prefix. It may not contain
   * `{` or `}`. Default: `plinthkit`.
   */
  prefix(prefix: string): RedisLRU {
    return this.with({ prefix });
  }

  /**
   * How long to wait for each answer from Redis. After that, a call runs the function uncached, and
   * an invalidation fails. A number is milliseconds. Default: 1 second.
   */
  timeout(timeout: Duration): RedisLRU {
    return this.with({ timeout });
  }

  /**
   * The most entries that each function keeps in Redis, across all processes. The least recently
   * used entries are evicted. `false` removes the bound. Default: none.
   */
  maxEntries(maxEntries: number | false): RedisLRU {
    return this.with({ maxEntries });
  }

  /**
   * For this long after `ttl`, a call gets the stale value at once, while one refresh runs in the
   * background. An invalidated value is never served as stale. A number is milliseconds.
   * Default: 0 (off).
   *
   * @example
   * ```ts
   * const getUser = cache.ttl('1m').staleWhileRevalidate('5m').wrap('user', loadUser);
   * ```
   */
  staleWhileRevalidate(staleWhileRevalidate: Duration): RedisLRU {
    return this.with({ staleWhileRevalidate });
  }

  /**
   * For this long after `ttl`, a call gets the stale value when the function fails, and the error
   * is logged as a warning. A number is milliseconds. Default: 0 (off).
   */
  staleIfError(staleIfError: Duration): RedisLRU {
    return this.with({ staleIfError });
  }

  /**
   * Also keeps results in this process, so that a hit sends nothing to Redis. Results are then
   * deeply frozen. After an invalidation, other processes may serve the old value until a pub/sub
   * message reaches them. `local()` keeps 1,000 entries per function for 1 minute, and `false`
   * turns the tier off. Default: off.
   *
   * @example
   * ```ts
   * const getUser = cache.local({ maxEntries: 500, ttl: '30s' }).wrap('user', loadUser);
   * ```
   */
  local(local: LocalOptions | false = {}): RedisLRU {
    return this.with({ local });
  }

  /**
   * Writes each invalidation in a session of `db` as a row in that transaction. The invalidation
   * then happens even if this process dies or Redis is down at the commit. Give each Redis server
   * its own `prefix`, and set it before `durable`. Each call adds a database, and `false` removes
   * them all. Default: none.
   *
   * @example
   * ```ts
   * const getUser = cache.prefix('shop').durable(db).wrap('user', loadUser);
   * await db.session(async (tx) => {
   *   await tx.deleteFrom('users').where('id', '=', 7).execute();
   *   await getUser.invalidate(7);
   * });
   * ```
   * @throws `OptionError` when `db` is not a `Database` on PostgreSQL.
   */
  durable(db: DurableDatabase | false): RedisLRU {
    return this.with({ durable: db });
  }

  /**
   * Receives the warnings, such as a failure of Redis or a result that cannot be cached.
   * Default: the pool's logger.
   */
  logger(logger: WarningLogger): RedisLRU {
    return this.with({ logger });
  }

  /**
   * Returns a cached version of `origin`, which also has `invalidate`, `refresh` and `clear`.
   * `name` and the arguments form the key, so `name` must be unique, and the same in every process.
   * Concurrent misses share one run of `origin`. Its errors reach the caller, and are not cached.
   *
   * @example
   * ```ts
   * const getUser = cache.wrap('user', loadUser, { ttl: '5m', tags: (id) => [`user:${id}`] });
   * const user = await getUser(7);
   * await getUser.invalidate(7);
   * ```
   * @throws `CacheError` with `CACHE_NAME_TAKEN` when another function has this name and version.
   * @throws `OptionError` when the name or an option is invalid.
   * @throws `CacheError` from a call: `CACHE_BAD_KEY` when an argument cannot be part of a key, or
   * `CACHE_RECURSION` when the function waits for its own result.
   */
  wrap<Args extends unknown[], Result>(
    name: string,
    origin: (...args: Args) => Result,
    options?: NoInfer<CachedOptions<Args, Awaited<Result>>>,
  ): CachedFunction<Args, Awaited<Result>> {
    const fn = this.#register(define(name, options), rule.function<Loader>()(origin, 'origin'));
    return nameAfter(origin, createCached(fn)) as CachedFunction<Args, Awaited<Result>>;
  }

  /**
   * Like `wrap`, for a loader that takes many ids and returns a Map from id to value. Each id has
   * its own entry, and the ids that miss in one turn of the event loop share one run of the loader.
   * An id that the Map lacks is cached as `undefined`.
   *
   * @example
   * ```ts
   * const getUser = cache.wrapMany('user', async (ids: number[]) => {
   *   const rows = await db.query.selectFrom('users').selectAll().where('id', 'in', ids).execute();
   *   return new Map(rows.map((row) => [row.id, row]));
   * });
   * await getUser(7);
   * await getUser.many([7, 8, 9]);
   * ```
   * @throws `CacheError` with `CACHE_NAME_TAKEN` when another function has this name and version.
   * @throws `OptionError` when the name or an option is invalid.
   * @throws `CacheError` from a call: `CACHE_BAD_RESULT` when the loader returns no Map, or a Map
   * whose keys have another type than the ids. Calls also fail as those of `wrap` do.
   */
  wrapMany<Id, Value>(
    name: string,
    loader: (
      ids: Id[],
    ) => ReadonlyMap<NoInfer<Id>, Value> | PromiseLike<ReadonlyMap<NoInfer<Id>, Value>>,
    options?: NoInfer<CachedBatchOptions<Id, Value>>,
  ): CachedBatchFunction<Id, Value> {
    const fn = this.#register(
      defineBatched(name, options),
      rule.function<Loader>()(loader, 'loader'),
    );
    fn.batches = new BatchLoader(fn, fn.definition.batchSize as number);
    return createBatched(fn) as CachedBatchFunction<Id, Value>;
  }

  /**
   * A decorator that caches an async method, with the options of `wrap`. All instances share the
   * entries, unless `key` reads `this`. Use `cache.method` to invalidate.
   *
   * Write `@cache.cached('users.find')` above the method, or `@cachedPerTenant` with this example.
   *
   * @example
   * ```ts
   * const cachedPerTenant = cache.cached('users.find', {
   *   key(this: { tenant: string }, id: number) {
   *     return [this.tenant, id];
   *   },
   * });
   * ```
   * @throws `CacheError` with `CACHE_NAME_TAKEN` when another function has this name and version.
   * @throws `OptionError` when the name or an option is invalid.
   * @throws `KitError` with `INVALID_DECORATOR_TARGET` when it decorates anything but a method.
   */
  cached<This = unknown, Args extends unknown[] = [], Result = unknown>(
    name: string,
    options?: CachedOptions<Args, Result, This>,
  ): AsyncMethodDecorator<This, Args> {
    const definition = define(name, options);
    return methodDecorator('cached', (method) => cachedMethod(this.#register(definition, method)));
  }

  /**
   * Returns a method that has the `cached` decorator, bound to `target` and with its controls, such
   * as `invalidate`, `refresh` and `clear`. If another library's decorator replaces the method, put
   * `cached` above that decorator.
   *
   * @example
   * ```ts
   * // An instance of a class whose find method has the decorator.
   * declare const users: { find(id: number): Promise<{ id: number }> };
   *
   * await cache.method(users, 'find').invalidate(7);
   * ```
   * @throws `OptionError` when the method is not cached, or another library's decorator hides it.
   */
  method<Target extends object, Name extends AsyncMethodName<Target>>(
    target: Target,
    name: Name,
  ): CachedMethod<Target[Name]> {
    return controlsOfMethod(target, name) as CachedMethod<Target[Name]>;
  }

  /**
   * Invalidates the entries that have any of these tags, in every function with this prefix. Inside
   * a database session, it takes effect on commit.
   *
   * @example
   * ```ts
   * const getUser = cache.wrap('user', loadUser, { tags: (id) => [`user:${id}`] });
   * await cache.invalidateTags('user:7', 'user:8');
   * ```
   * @throws `CacheError` with `CACHE_UNAVAILABLE` when Redis does not confirm within `timeout`,
   * outside a session. The old value may then still be served.
   * @throws `CacheError` with `CACHE_BAD_KEY` when a tag is empty or not a string.
   * @throws `ClosedError` when the pool is closed.
   */
  invalidateTags(...tags: string[]): Promise<void>;
  /**
   * Invalidates the entries that have any tag of the list, in every function with this prefix.
   * Inside a database session, it takes effect on commit. An abort ends the wait, but does not undo
   * an invalidation that has begun.
   *
   * @example
   * ```ts
   * await cache.invalidateTags(['user:7', 'user:8'], { signal });
   * ```
   * @throws `CacheError` with `CACHE_UNAVAILABLE` when Redis does not confirm within `timeout`,
   * outside a session. The old value may then still be served.
   * @throws `CacheError` with `CACHE_BAD_KEY` when a tag is empty or not a string.
   * @throws `ClosedError` when the pool is closed.
   */
  invalidateTags(
    tags: readonly string[],
    options?: { signal?: AbortSignal | undefined },
  ): Promise<void>;
  async invalidateTags(...given: unknown[]): Promise<void> {
    const { backend, settings } = this.#state;
    const [tags, options] = Array.isArray(given[0]) ? given : [given];
    const signal = signalOption(options);
    const groups = new Set((tags as unknown[]).map((tag) => tagGroup(digestTag(tag))));
    const namespace = namespaceOf(backend, settings.prefix);
    await abortable(signal, () =>
      Promise.all([...groups].map((group) => invalidateGroup({ namespace, settings }, group))),
    );
  }

  #register(definition: Definition, origin: Loader): FunctionState {
    const { backend, settings } = this.#state;
    return new FunctionState(namespaceOf(backend, settings.prefix), settings, definition, origin);
  }
}
brand(RedisLRU, 'RedisLRU');
