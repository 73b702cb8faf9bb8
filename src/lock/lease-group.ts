import type { Duration } from '../core/duration.js';
import type { Lock, LockGroup } from './lock.js';

export class LeaseGroup implements LockGroup {
  readonly locks: readonly Lock[];
  #signal: AbortSignal | undefined;

  constructor(locks: readonly Lock[]) {
    this.locks = Object.freeze([...locks]);
    Object.freeze(this);
  }

  get held(): boolean {
    return this.locks.every((lock) => lock.held);
  }

  get signal(): AbortSignal {
    // Reading each signal also makes its lock look at the clock.
    const signals = this.locks.map((lock) => lock.signal);
    this.#signal ??= AbortSignal.any(signals);
    return this.#signal;
  }

  async extend(duration?: Duration): Promise<void> {
    await Promise.all(this.locks.map((lock) => lock.extend(duration)));
  }

  async release(): Promise<void> {
    await Promise.all(this.locks.map((lock) => lock.release()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }
}
