import { getEventListeners } from 'node:events';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { deferred, onAbort, sleep, within } from '../../src/core/waiting.js';

const reason = new Error('stopped');
const listenersOn = (signal) => getEventListeners(signal, 'abort').length;
let controller: AbortController;

beforeEach(() => {
  vi.useFakeTimers();
  controller = new AbortController();
});
afterEach(() => vi.useRealTimers());

describe('within', () => {
  it('settles as the work does, and leaves no timer or listener', async () => {
    const { signal } = controller;
    expect(await within(Promise.resolve(1), 100, () => 2, signal)).toBe(1);
    await expect(within(Promise.reject(reason), 100, () => 2, signal)).rejects.toBe(reason);
    expect([vi.getTimerCount(), listenersOn(signal)]).toEqual([0, 0]);
  });

  it('settles as onTimeout does, and drops a late failure', async () => {
    const work = deferred();
    const outcomes = Promise.allSettled([
      within(work.promise, 100, () => 'late'),
      within(work.promise, 100, () => {
        throw reason;
      }),
    ]);
    vi.advanceTimersByTime(100);
    work.reject(new Error('dropped'));
    expect(await outcomes).toEqual([
      { status: 'fulfilled', value: 'late' },
      { status: 'rejected', reason },
    ]);
  });

  it('rejects with the reason of an abort, earlier or later', async () => {
    const waiting = within(deferred().promise, 100, () => 0, controller.signal);
    controller.abort(reason);
    await expect(waiting).rejects.toBe(reason);
    await expect(within(Promise.resolve(1), 100, () => 0, controller.signal)).rejects.toBe(reason);
    expect(vi.getTimerCount()).toBe(0);
  });
});

describe('sleep', () => {
  it.each([
    [100, 100],
    [99.2, 100],
    [Infinity, 2 ** 31 - 1],
  ])('for %d ms wakes after %d', async (asked, actual) => {
    const woke = vi.fn();
    void sleep(asked).then(woke);
    await vi.advanceTimersByTimeAsync(actual - 1);
    expect(woke).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1);
    expect(woke).toHaveBeenCalledOnce();
  });

  it('ends on abort', async () => {
    const sleeping = sleep(100, controller.signal);
    controller.abort(reason);
    await expect(sleeping).rejects.toBe(reason);
  });
});

describe('onAbort', () => {
  it('serves many waits with one event listener', () => {
    const heard: number[] = [];
    const stops = Array.from({ length: 20 }, (_, n) =>
      onAbort(controller.signal, () => heard.push(n)),
    );
    expect(listenersOn(controller.signal)).toBe(1);
    for (const stop of stops.slice(2)) stop();
    controller.abort();
    expect(heard).toEqual([0, 1]);
  });

  it('lets go of the signal after the last wait, and can listen again', () => {
    const [first, second] = [vi.fn(), vi.fn()];
    const stopFirst = onAbort(controller.signal, first);
    stopFirst();
    expect(listenersOn(controller.signal)).toBe(0);
    onAbort(controller.signal, second);
    stopFirst();
    controller.abort();
    expect(first).not.toHaveBeenCalled();
    expect(second).toHaveBeenCalledOnce();
  });

  it('keeps two subscriptions of one function apart', () => {
    const listener = vi.fn();
    onAbort(controller.signal, listener);
    onAbort(controller.signal, listener)();
    controller.abort();
    expect(listener).toHaveBeenCalledOnce();
  });
});
