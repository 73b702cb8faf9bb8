import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, expect, vi } from 'vitest';

/** A fake clock for each test, which must end with no timer left. */
export function useFakeClock() {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => {
    const left = vi.getTimerCount();
    vi.useRealTimers();
    expect(left).toBe(0);
  });
}

/** Runs the clock until `promise` settles, and tells how and when it did. */
export async function ending(promise) {
  const start = performance.now();
  let end;
  promise.then(
    (value) => (end = { value, after: performance.now() - start }),
    (error) => (end = { error, after: performance.now() - start }),
  );
  await vi.advanceTimersByTimeAsync(0);
  while (!end) {
    expect(vi.getTimerCount(), 'timers that could end the wait').toBeGreaterThan(0);
    await vi.advanceTimersToNextTimerAsync();
    // Timers that were due together have fired, but their promises have not run yet.
    await vi.advanceTimersByTimeAsync(0);
  }
  return end;
}

export const hang = () => new Promise(() => {});
export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
export const listeners = (signal) => getEventListeners(signal, 'abort').length;
export const badOption = (option) => expect.objectContaining({ code: 'INVALID_OPTION', option });

export const throwing = (error) => () => {
  throw error;
};
