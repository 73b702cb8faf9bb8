import { runInNewContext } from 'node:vm';
import pino from 'pino';
import { getLogger, startTimer, withRequestId } from 'plinthkit/log';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { capture } from './helpers.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const logger = getLogger('timed');

test('a timer logs once, ignores the system clock, and keeps its request', () => {
  const log = capture();
  const timer = withRequestId('one', () =>
    startTimer(logger, 'imported', { fields: { file: 'a' } }),
  );
  vi.advanceTimersByTime(250);
  vi.setSystemTime(0);
  expect(timer.elapsed).toBe(250);
  expect(withRequestId('two', () => timer.stop({ count: 3, token: 'hunter2' }))).toBe(250);
  vi.advanceTimersByTime(100);
  timer[Symbol.dispose]();
  expect([timer.stop(), timer.elapsed]).toEqual([250, 250]);
  expect(log.lines()).toMatchObject([
    { level: 30, requestId: 'one', file: 'a', count: 3, token: '[redacted]', duration: 250 },
  ]);
});

test('using logs when the block throws, and lets the error pass', () => {
  const log = capture();
  const failure = new Error('failed');
  expect(() => {
    using _timer = startTimer(logger, 'imported', { level: 'success' });
    vi.advanceTimersByTime(5);
    throw failure;
  }).toThrow(failure);
  expect(log.lines()).toMatchObject([{ level: 35, msg: 'imported', duration: 5 }]);
});

test('an error given to stop is logged as err', () => {
  const log = capture();
  startTimer(logger, 'imported').stop(new Error('failed'));
  expect(log.lines()).toMatchObject([{ msg: 'imported', err: { message: 'failed' } }]);
});

test.each([
  ['debug', 999, []],
  ['debug', 1000, [40]],
  ['audit', 1000, [70]],
])('warnAfter with level %s after %d ms', (level, time, levels) => {
  const log = capture();
  const timer = startTimer(logger, 'imported', { level, warnAfter: '1s' });
  vi.advanceTimersByTime(time);
  timer.stop();
  expect(log.lines().map((line) => line.level)).toEqual(levels);
});

test('a bad argument is named at the start', () => {
  expect(() => startTimer(logger, '')).toThrow('"message"');
  expect(() => startTimer(logger, 'a', { level: 'silent' })).toThrow('"level"');
  expect(() => startTimer(logger, 'a', { warnAfter: 'soon' })).toThrow('"warnAfter"');
  expect(() => startTimer(pino({}, { write() {} }), 'a', { level: 'audit' })).toThrow('"logger"');
});

test("an error of another realm, as Node's are under Jest, is logged as one", () => {
  const log = capture();
  startTimer(logger, 'imported').stop(runInNewContext('new Error("failed")'));
  expect(log.lines()).toMatchObject([{ err: { message: 'failed' } }]);
});
