import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { ClosedError } from '../../src/core/errors.js';
import { DRAIN_TIMEOUT, Lifecycle } from '../../src/core/lifecycle.js';
import { gate } from '../support/index.js';

let release;
let lifecycle: Lifecycle;

beforeEach(() => {
  vi.useFakeTimers();
  release = vi.fn();
  lifecycle = new Lifecycle('Client', release);
});
afterEach(() => vi.useRealTimers());

it('refuses new work from the moment of close, and releases once', async () => {
  expect(lifecycle.closing).toBe(false);
  const closed = lifecycle.close();
  expect(lifecycle.closing).toBe(true);
  expect(() => lifecycle.enter()).toThrow('This Client is closed');
  await expect(lifecycle.run(() => 1)).rejects.toThrow(ClosedError);
  await Promise.all([closed, lifecycle.close()]);
  expect(release).toHaveBeenCalledOnce();
});

it('drains work in flight and its follow-ups before it releases', async () => {
  const work = gate<string>();
  const running = lifecycle.run(() => work.promise);
  const closed = lifecycle.close();
  lifecycle.extend();
  work.open('done');
  expect(await running).toBe('done');
  await vi.advanceTimersByTimeAsync(1);
  expect(release).not.toHaveBeenCalled();
  lifecycle.leave();
  await closed;
  expect(release).toHaveBeenCalledOnce();
  expect(vi.getTimerCount()).toBe(0);
});

it('does not wait for work that failed', async () => {
  const error = new Error('failed');
  await expect(lifecycle.run(() => Promise.reject(error))).rejects.toBe(error);
  await lifecycle.close();
  expect(release).toHaveBeenCalledOnce();
});

it.each([undefined, 50])('stops waiting at the drain timeout (%s)', async (timeout) => {
  lifecycle.enter();
  const closed = lifecycle.close(timeout);
  await vi.advanceTimersByTimeAsync((timeout ?? DRAIN_TIMEOUT) - 1);
  expect(release).not.toHaveBeenCalled();
  await vi.advanceTimersByTimeAsync(1);
  await closed;
  expect(release).toHaveBeenCalledOnce();
});

it('gives a failure to release to every caller of close', async () => {
  const error = new Error('stuck');
  release.mockRejectedValue(error);
  await expect(lifecycle.close()).rejects.toBe(error);
  await expect(lifecycle.close()).rejects.toBe(error);
});
