import { afterEach, expect, it, vi } from 'vitest';
import {
  additiveDelay,
  backoffRule,
  exponentialDelay,
  plainDelay,
} from '../../src/core/backoff.js';
import { LONGEST_TIMER } from '../../src/core/duration.js';

const firstFour = (backoff) => [1, 2, 3, 4].map((retry) => backoff(retry));

afterEach(() => vi.restoreAllMocks());

it('gives plain, additive and exponential delays', () => {
  expect(firstFour(plainDelay('1s'))).toEqual([1000, 1000, 1000, 1000]);
  expect(firstFour(additiveDelay(0, '50ms'))).toEqual([0, 50, 100, 150]);
  expect(firstFour(exponentialDelay(100))).toEqual([100, 200, 400, 800]);
  expect(firstFour(exponentialDelay(100, 3, { max: '1s' }))).toEqual([100, 300, 900, 1000]);
});

it('stays finite after any number of retries', () => {
  expect(additiveDelay('1d', '1d')(1e6)).toBe(LONGEST_TIMER);
  expect(exponentialDelay(100)(1e6)).toBe(30_000);
  expect(exponentialDelay('1m')(1e6)).toBe(60_000);
  expect(exponentialDelay(0)(1e6)).toBe(0);
});

it.each([
  [true, 200],
  [0.5, 500],
  [false, 800],
])('with jitter %s cuts its share off the capped delay', (jitter, delay) => {
  vi.spyOn(Math, 'random').mockReturnValue(0.75);
  expect(exponentialDelay(100, 2, { max: 800, jitter })(10)).toBe(delay);
});

it.each([
  ['duration', () => plainDelay(-1)],
  ['first', () => additiveDelay('soon', 1)],
  ['step', () => additiveDelay(1, '30d')],
  ['factor', () => exponentialDelay(1, 0.5)],
  ['jitter', () => exponentialDelay(1, 2, { jitter: 2 })],
  ['maximum', () => exponentialDelay(1, 2, { maximum: 1 })],
  ['backoff', () => backoffRule('1s', 'backoff')],
])('names a bad %s', (option, create) => {
  expect(create).toThrow(`"${option}"`);
});

it("checks each delay of a user's own backoff", () => {
  const backoff = backoffRule((retry) => 10 - retry * 6, 'retry.backoff');
  expect(backoff(1)).toBe(4);
  expect(() => backoff(2)).toThrow('"retry.backoff"');
});
