import type { Redis } from 'ioredis';
import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import type { CloseOptions } from '../core/lifecycle.js';
import { mergeSettings, rule, signalOption } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import type { RedisTargetOptions } from './connection/target.js';
import { misuse } from './errors.js';
import { checkHealth, type RedisHealth } from './health.js';
import { type RedisVariantOptions, redisRules } from './settings.js';
import { createState, type PoolState, registerPool } from './state.js';
import { CallbackScope } from './use/callback-scope.js';

export interface RedisPoolOptions extends RedisTargetOptions, RedisVariantOptions {}

export interface RedisCallOptions {
  /** Rejects the call at once, ends its blocking commands and refuses later ones. Default: none. */
  signal?: AbortSignal | undefined;
}

/**
 * The Redis connections that your code, `RedisLRU` and `DistributedLock` share. The pool connects
 * on first use and reconnects after a failure. An idle pool does not keep the process alive.
 *
 * @example
 * ```ts
 * import { RedisPool } from 'plinthkit/redis';
 *
 * const redis = new RedisPool({ url: 'redis://localhost:6379' });
 * await redis.use((client) => client.set('key', 'value'));
 * ```
 * @throws `OptionError` when an option is unknown or invalid, or unless exactly one of `url`,
 * `cluster`, `sentinel` and `client` is given.
 */
export class RedisPool {
  readonly #state: PoolState;

  constructor(options: RedisPoolOptions) {
    this.#state = inherited<PoolState>(options) ?? createState(options);
    registerPool(this, this.#state);
    Object.freeze(this);
  }

  /** A variant with other timeouts or another logger. It shares this pool's connections. */
  with(options: RedisVariantOptions): RedisPool {
    const settings = mergeSettings(redisRules, this.#state.settings, options);
    return new RedisPool(inherit({ ...this.#state, settings }));
  }

  /**
   * Sets how long one command or pipeline waits for its answer before it fails with
   * `REDIS_TIMEOUT`. A blocking command gets its blocking time on top. A number is milliseconds.
   * Default: 5 s.
   */
  commandTimeout(commandTimeout: Duration): RedisPool {
    return this.with({ commandTimeout });
  }

  /** Sets the logger for warnings about lost connections. Default: the kit's logger, on stderr. */
  logger(logger: WarningLogger): RedisPool {
    return this.with({ logger });
  }

  /**
   * Lends an ioredis client until `work` settles, and returns the result of `work`. All callers
   * share one connection, except that each blocking command, such as BLPOP, gets a dedicated one.
   * Redis's own error replies, such as WRONGTYPE, pass through unchanged.
   *
   * @example
   * ```ts
   * import { RedisPool } from 'plinthkit/redis';
   *
   * const redis = new RedisPool({ url });
   * const visits = await redis.use((client) => client.incr('visits'), { signal });
   * ```
   * @throws `RedisError` with `REDIS_UNAVAILABLE` or `REDIS_TIMEOUT` when the connection fails or
   * Redis does not answer in time. A command that was sent may have run.
   * @throws `RedisError` with `REDIS_MISUSE` for a command that needs `dedicated`, or on
   * `memory://`.
   * @throws `ClosedError` when the pool is closed.
   */
  use<Result>(
    work: (client: Redis) => Result,
    options?: RedisCallOptions,
  ): Promise<Awaited<Result>> {
    return this.#lend(work, options, (scope) => scope.shared(work));
  }

  /**
   * Like `use`, but on a connection that nobody else uses until `work` settles. Use it for WATCH,
   * WAIT, SUBSCRIBE or SELECT. When all `maxDedicated` connections are in use, callers wait in
   * order.
   *
   * @example
   * ```ts
   * import { RedisPool } from 'plinthkit/redis';
   *
   * const redis = new RedisPool({ url });
   * await redis.dedicated(async (client) => {
   *   await client.watch('stock');
   *   const left = Number(await client.get('stock')) - 1;
   *   return client.multi().set('stock', left).exec();
   * });
   * ```
   * @throws `RedisError` with `REDIS_TIMEOUT` when no connection is free within `connectTimeout`,
   * or Redis does not answer in time.
   * @throws `RedisError` with `REDIS_UNAVAILABLE` when the connection fails, or `REDIS_MISUSE` on
   * `memory://`.
   * @throws `ClosedError` when the pool is closed.
   */
  dedicated<Result>(
    work: (client: Redis) => Result,
    options?: RedisCallOptions,
  ): Promise<Awaited<Result>> {
    return this.#lend(work, options, (scope) => scope.dedicated(work));
  }

  /**
   * Pings Redis, or every master of a Cluster. A failure is returned, not thrown; only an abort
   * rejects. It does not test writes, so a full or read-only server is `ok`.
   *
   * @example
   * ```ts
   * import { RedisPool } from 'plinthkit/redis';
   *
   * const redis = new RedisPool({ url });
   * const health = await redis.health();
   * if (!health.ok) logger.warn({ err: health.error }, 'Redis is down');
   * ```
   */
  async health(options?: RedisCallOptions): Promise<RedisHealth> {
    return checkHealth(this.#state, signalOption(options));
  }

  /**
   * Refuses new work on the pool and its variants, waits for work in flight until `timeout` or
   * `signal`, and closes the connections. Commands that are cut off fail with `REDIS_UNAVAILABLE`.
   *
   * @example
   * ```ts
   * import { RedisPool } from 'plinthkit/redis';
   *
   * const redis = new RedisPool({ url });
   * await redis.close({ timeout: '5s' });
   * ```
   * @throws `OptionError` for an invalid `timeout` or `signal`.
   */
  close(options: CloseOptions | undefined): Promise<void>;
  /**
   * Refuses new work on the pool and its variants, waits up to 30 s for commands, cache loads and
   * held locks, and closes the connections. Later calls fail with `ClosedError`. It does not
   * reject, and never closes a `client` that you supplied.
   *
   * @example
   * ```ts
   * import { RedisPool } from 'plinthkit/redis';
   *
   * const redis = new RedisPool({ url });
   * await redis.close();
   * ```
   */
  close(): Promise<void>;
  // The overloads and the default keep `close` usable as a listener or a test hook.
  close(options: CloseOptions = {}): Promise<void> {
    const { backend, settings } = this.#state;
    return backend.lifecycle.close(options, (message, fields) =>
      backend.warnings.warn(settings.logger, message, fields),
    );
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #lend<Result>(
    work: unknown,
    options: RedisCallOptions | undefined,
    lend: (scope: CallbackScope) => Promise<Result>,
  ): Promise<Result> {
    const { backend, settings } = this.#state;
    rule.function()(work, 'work');
    const signal = signalOption(options);
    signal?.throwIfAborted();
    return backend.lifecycle.run(() => {
      if (backend.kind === 'redis') return lend(new CallbackScope(backend, settings, signal));
      throw misuse('memory:// serves RedisLRU and DistributedLock. Redis commands need a server.');
    });
  }
}
brand(RedisPool, 'RedisPool');
