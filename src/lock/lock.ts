import type { Duration } from '../core/duration.js';

/** What a held `Lock` and a `LockGroup` have in common. */
export interface Holding extends AsyncDisposable {
  /**
   * Aborts with a `LOCK_LOST` error when the lease is about to end unrenewed, or Redis no longer
   * has the lock. Pass it to your work. A release does not abort it.
   */
  readonly signal: AbortSignal;
  /**
   * Whether the lock is still held. It reads the clock, so it is correct straight after a blocked
   * event loop. Once false, it stays false.
   */
  readonly held: boolean;
  /**
   * Makes the lease last at least `duration` from now. It never shortens a lease, and never takes a
   * lost lock again. A number is milliseconds. Default: the lock's `ttl`.
   *
   * @example
   * ```ts
   * await using lock = await locks.renew(false).acquire('report');
   * await lock.extend('5m');
   * ```
   * @throws `LockError` with `LOCK_LOST` when the lock was lost or released, or `LOCK_UNAVAILABLE`
   * when Redis fails while the lock is still held.
   */
  extend(duration?: Duration): Promise<void>;
  /**
   * Releases the lock. It never rejects, and may be called again. If Redis is down, the release is
   * retried in the background. Under `untilCommit` or `holdAtLeast`, it returns without waiting for
   * the lock to become free.
   *
   * @example
   * ```ts
   * const lock = await locks.acquire('order:1');
   * try {
   *   await ship(1);
   * } finally {
   *   await lock.release();
   * }
   * ```
   */
  release(): Promise<void>;
}

/** A held lock on one key. Release it with `await using` or `release()`. */
export interface Lock extends Holding {
  /** The key that you asked for, without the prefix. */
  readonly key: string;
  /** The same key under another prefix is another lock. */
  readonly prefix: string;
  /** The fencing token: greater than that of every earlier grant of this key. */
  readonly token: number;
}

/** Several keys that were taken together. Losing one loses the group. */
export interface LockGroup extends Holding {
  /** One for each distinct key, in the order given. */
  readonly locks: readonly Lock[];
}

export type Keys = string | readonly string[];

export type Held<Given extends Keys> = Given extends string ? Lock : LockGroup;
