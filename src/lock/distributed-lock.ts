import { brand } from '../core/copies.js';
import { type AsyncMethodDecorator, methodDecorator, nameAfter } from '../core/decorator.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import type { RedisPool } from '../redis/redis-pool.js';
import { acquireHandle, runLocked } from './acquire.js';
import { isBusy } from './errors.js';
import { keyListRule, keyRule } from './keys.js';
import type { Held, Keys } from './lock.js';
import {
  type AcquireOptions,
  type DistributedLockOptions,
  lockRules,
  type WaitOptions,
} from './settings.js';
import { createState, type State } from './state.js';

/** Fixed keys, or a function that makes them from a call's arguments. */
export type KeySource<This, Args extends unknown[]> = Keys | ((this: This, ...args: Args) => Keys);

/**
 * Lets one caller at a time work on a key, across all processes that share a Redis. A lock is a
 * lease that renews itself, and has a fencing token. Waiters are served in order of arrival.
 * The `RedisPool` owns the connections, so close the pool when you are done.
 *
 * @example
 * ```ts
 * import { DistributedLock } from 'plinthkit/lock';
 * import { RedisPool } from 'plinthkit/redis';
 *
 * const redis = new RedisPool({ url: 'redis://localhost:6379' });
 * const locks = new DistributedLock(redis).wait({ timeout: '5s' });
 *
 * await locks.run('order:1', (lock) => ship(1, { signal: lock.signal }));
 * ```
 * @throws `OptionError` when `redis` is not a `RedisPool`, or an option is unknown or invalid.
 */
export class DistributedLock {
  readonly #state: State;

  constructor(redis: RedisPool, options?: DistributedLockOptions) {
    this.#state = inherited<State>(redis) ?? createState(redis, options);
    Object.freeze(this);
  }

  /** A variant with some settings changed. It shares the pool's connections. */
  with(options: DistributedLockOptions): DistributedLock {
    const settings = mergeSettings(lockRules, this.#state.settings, options);
    return new DistributedLock(inherit({ ...this.#state, settings }));
  }

  /**
   * Sets the lease: how long a holder that died blocks others. It does not limit your work, because
   * the lease renews itself. A number is milliseconds. Default: 10 s.
   */
  ttl(ttl: Duration): DistributedLock {
    return this.with({ ttl });
  }

  /**
   * Makes this many extra attempts, with no delay between them, before the call waits or fails.
   * Default: 0.
   */
  spin(attempts: number): DistributedLock {
    return this.with({ spin: attempts });
  }

  /**
   * Queues for a lock that is taken, and fails with `LOCK_TIMEOUT` after `timeout`, which is 30 s
   * unless you set it. Waiters are served in order of arrival. Default: off.
   */
  wait(options: WaitOptions = {}): DistributedLock {
    return this.with({ wait: options });
  }

  /** Undoes `wait()`: a lock that is taken fails at once with `LOCK_TAKEN`. Default: no wait. */
  noWait(): DistributedLock {
    return this.with({ wait: false });
  }

  /**
   * Sets `canRetry` on `LOCK_TAKEN` and `LOCK_TIMEOUT` errors. It retries nothing itself.
   * Default: `{ retry: true }`.
   */
  ifTaken(options: { retry?: boolean | undefined }): DistributedLock {
    return this.with({ ifTaken: options });
  }

  /**
   * Adds your own fields to the `details` of each `LockError`, and keeps those added before.
   * Default: none.
   */
  errorDetails(errorDetails: Record<string, unknown>): DistributedLock {
    return this.with({ errorDetails });
  }

  /**
   * Renews the lease after each third of it. With `false`, the lock is lost after `ttl` unless you
   * call `lock.extend()`. Default: on.
   */
  renew(renew = true): DistributedLock {
    return this.with({ renew });
  }

  /**
   * Sets the start of each Redis key. The same key under another prefix is another lock.
   * Default: `plinthkit`.
   */
  prefix(prefix: string): DistributedLock {
    return this.with({ prefix });
  }

  /**
   * Makes a semaphore: this many callers may hold a key at once. Callers that ask for different
   * numbers take turns instead of sharing the key. Default: 1.
   */
  permits(permits: number): DistributedLock {
    return this.with({ permits });
  }

  /**
   * Takes the read side of a read-write lock, which any number of callers may hold together. The
   * plain lock on the same key is the write side. `permits` overrides this. Default: off.
   */
  shared(shared = true): DistributedLock {
    return this.with({ shared });
  }

  /**
   * Starts the work only when this many Redis replicas have the grant. If they do not confirm
   * within 1 s, the call fails with `LOCK_UNAVAILABLE`. Renewals need them too. Default: 0.
   */
  replicas(replicas: number): DistributedLock {
    return this.with({ replicas });
  }

  /**
   * Inside a database session, keeps the lock until the outermost session has ended, so that the
   * next holder sees what was written under it. `run` still returns when its work does, and the
   * session may take the key again. If the lock is lost first, the session rolls back with
   * `LOCK_LOST`. Outside a session, it changes nothing. Default: off.
   *
   * @example
   * ```ts
   * await db.session(async (tx) => {
   *   await locks.untilCommit().wait().run('account:1', () => transfer(tx));
   *   await write(tx); // the lock is still held
   * });
   * ```
   */
  untilCommit(untilCommit = true): DistributedLock {
    return this.with({ untilCommit });
  }

  /**
   * Keeps the lock taken this long after its grant, even if the work ends or throws, or its process
   * dies. `run`, `release()` and closing do not wait for that. A number is milliseconds, and `0`
   * turns it off. Default: 0.
   *
   * @example
   * ```ts
   * // Every instance does this at midnight, and one of them sends the report.
   * await using lock = await locks.holdAtLeast('1m').tryAcquire('nightly-report');
   * if (lock) await report();
   * ```
   */
  holdAtLeast(holdAtLeast: Duration): DistributedLock {
    return this.with({ holdAtLeast });
  }

  /**
   * Sets the logger for warnings, such as a failed renewal or release. Default: the pool's logger.
   */
  logger(logger: WarningLogger): DistributedLock {
    return this.with({ logger });
  }

  /**
   * Takes the lock, runs `work`, releases the lock, and returns the result of `work`. A list of
   * keys is taken all or none. Nothing interrupts `work` if the lock is lost, so pass `lock.signal`
   * on. The lock is not re-entrant: inside `work`, taking the same key fails with `LOCK_TAKEN`.
   *
   * @example
   * ```ts
   * await locks.wait({ timeout: '5s' }).run('order:1', async (lock) => {
   *   await ship(1, { signal: lock.signal });
   * });
   * ```
   * @throws `LockError` with `LOCK_TAKEN` when the lock is taken, or `LOCK_TIMEOUT` under `wait()`.
   * @throws `LockError` with `LOCK_UNAVAILABLE` when Redis fails. `work` has not started.
   * @throws `LockError` with `LOCK_LOST` when the lease ended before `work` did. If `work` throws,
   * you get its error instead.
   * @throws `OptionError` for an invalid key, and `ClosedError` when the pool is closed.
   */
  run<Given extends Keys, Result>(
    key: Given,
    work: (lock: Held<Given>) => Result,
    options?: AcquireOptions,
  ): Promise<Awaited<Result>> {
    return runLocked(this.#state, key, work, options) as Promise<Awaited<Result>>;
  }

  /**
   * Takes the lock and returns it. Release it with `await using` or `lock.release()`; until then it
   * renews itself. Unlike `run`, nothing throws if the lock is lost, so check `lock.signal`.
   *
   * @example
   * ```ts
   * await using lock = await locks.wait().acquire('order:1');
   * await ship(1, { signal: lock.signal });
   * ```
   * @throws `LockError` with `LOCK_TAKEN` when the lock is taken, or `LOCK_TIMEOUT` under `wait()`.
   * @throws `LockError` with `LOCK_UNAVAILABLE` when Redis fails, or `LOCK_LOST` when one key of a
   * list is lost while the call waits for another.
   * @throws `OptionError` for an invalid key, and `ClosedError` when the pool is closed.
   */
  acquire<Given extends Keys>(key: Given, options?: AcquireOptions): Promise<Held<Given>> {
    return acquireHandle(this.#state, key, options) as Promise<Held<Given>>;
  }

  /**
   * Like `acquire`, but returns `null` when the lock is taken or the wait times out.
   *
   * @example
   * ```ts
   * await using lock = await locks.tryAcquire('report');
   * if (lock) await report({ signal: lock.signal });
   * ```
   * @throws `LockError` with `LOCK_UNAVAILABLE` when Redis fails, and the other errors of `acquire`
   * except `LOCK_TAKEN` and `LOCK_TIMEOUT`.
   */
  async tryAcquire<Given extends Keys>(
    key: Given,
    options?: AcquireOptions,
  ): Promise<Held<Given> | null> {
    try {
      return await this.acquire(key, options);
    } catch (error) {
      // An abort passes through, whatever its reason is.
      if (isBusy(error) && error !== options?.signal?.reason) return null;
      throw error;
    }
  }

  /**
   * Returns a function that runs `work` under the lock. `key` may be a function of the call's
   * arguments. `work` does not receive the lock, so use `run` if you need its signal or token.
   *
   * @example
   * ```ts
   * const shipOrder = locks.wrap(
   *   (id: number) => `order:${id}`,
   *   async (id: number) => ship(id),
   * );
   * await shipOrder(1);
   * ```
   * @throws `OptionError` at once for an invalid fixed key. The returned function rejects as `run`
   * does, with a `LockError` such as `LOCK_TAKEN`.
   */
  wrap<This, Args extends unknown[], Result>(
    key: NoInfer<KeySource<This, Args>>,
    work: (this: This, ...args: Args) => Result,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>> {
    const keysOf = keyFunction(key);
    rule.function()(work, 'work');
    const locks = this;
    return nameAfter(work, async function (this: This, ...args: Args): Promise<Awaited<Result>> {
      return await locks.run(keysOf.apply(this, args), () => work.apply(this, args));
    });
  }

  /**
   * A decorator that runs an async method under the lock, as `wrap` does for a function. Write
   * `@locks.locked('report')` above the method. `key` may be a function of the method's arguments
   * and `this`.
   *
   * @example
   * ```ts
   * // Put the result above a method, as `@perOrder`.
   * const perOrder = locks.wait().locked((id: number) => `order:${id}`);
   * ```
   * @throws `OptionError` at once for an invalid fixed key, and `KitError` with
   * `INVALID_DECORATOR_TARGET` on anything but a method. The method rejects as `run` does.
   */
  locked<This = unknown, Args extends unknown[] = []>(
    key: KeySource<This, Args>,
  ): AsyncMethodDecorator<This, Args> {
    const keysOf = keyFunction(key) as KeySource<unknown, unknown[]>;
    return methodDecorator('locked', (method) => this.wrap(keysOf, method));
  }
}
brand(DistributedLock, 'DistributedLock');

function keyFunction<This, Args extends unknown[]>(source: KeySource<This, Args>) {
  if (typeof source === 'function') return source;
  const keys = Array.isArray(source) ? keyListRule(source, 'key') : keyRule(source, 'key');
  return () => keys;
}
