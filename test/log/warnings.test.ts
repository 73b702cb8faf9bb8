import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { withContext } from '../../src/core/context.js';
import { Warnings } from '../../src/log/warnings.js';
import { parseLines } from './helpers.js';

let warnings;
let logger;

beforeEach(() => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  warnings = new Warnings('plinthkit.test');
  logger = { warn: vi.fn() };
});

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

test('repeats are counted, and the count is reported even if no more come', () => {
  for (let id = 0; id < 5; id++) warnings.warn(logger, 'down', { id });
  expect(logger.warn.mock.calls).toEqual([[{ id: 0 }, 'down']]);
  vi.advanceTimersByTime(10_000);
  expect(logger.warn).toHaveBeenLastCalledWith({ suppressed: 4 }, 'down');
  expect(vi.getTimerCount()).toBe(0);
  vi.advanceTimersByTime(10_000);
  warnings.warn(logger, 'down', { id: 9 });
  expect(logger.warn).toHaveBeenLastCalledWith({ id: 9 }, 'down');
});

test('each message and each logger has its own limit', () => {
  const other = { warn: vi.fn() };
  warnings.warn(logger, 'down');
  warnings.warn(logger, 'slow');
  warnings.warn(other, 'down');
  expect(logger.warn).toHaveBeenCalledTimes(2);
  expect(other.warn).toHaveBeenCalledTimes(1);
});

test('endlessly varying messages are bounded, counted, and then forgotten', () => {
  for (let id = 0; id < 10_000; id++) warnings.warn(logger, `down ${id}`);
  expect(logger.warn).toHaveBeenCalledTimes(101);
  expect(vi.getTimerCount()).toBe(1);
  vi.advanceTimersByTime(10_000);
  expect(logger.warn.mock.lastCall[0]).toEqual({ suppressed: 9899 });
  warnings.warn(logger, 'new');
  expect(logger.warn).toHaveBeenLastCalledWith({}, 'new');
});

test("a user's logger gets the request id, harmless errors as they are, and no secret", () => {
  const harmless = new Error('timed out');
  const err = Object.assign(new Error('WRONGPASS'), { command: { name: 'auth', args: ['pw'] } });
  withContext({ requestId: 'r1' }, () => warnings.warn(logger, 'down', { harmless, err }));
  const [fields] = logger.warn.mock.lastCall;
  expect(fields.requestId).toBe('r1');
  expect(fields.harmless).toBe(harmless);
  expect(fields.err).toBeInstanceOf(Error);
  expect(fields.err.message).toBe('WRONGPASS');
  expect(fields.err.command).toEqual({ name: 'auth', args: '[redacted]' });
  expect(err.command.args).toEqual(['pw']);
});

test('a logger that throws or rejects is replaced by stderr', async () => {
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  warnings.warn({ warn: () => JSON.parse('{') }, 'first');
  warnings.warn({ warn: () => Promise.reject(new Error('full')) }, 'second');
  await Promise.resolve();
  expect(parseLines(write.mock.calls.map(([line]) => line).join(''))).toMatchObject([
    { level: 40, name: 'plinthkit.test', msg: 'first' },
    { level: 40, name: 'plinthkit.test', msg: 'second' },
  ]);
});

test('it does not throw when stderr does', () => {
  const write = vi.spyOn(process.stderr, 'write').mockImplementation(() => JSON.parse('{'));
  expect(() => warnings.warn(undefined, 'down')).not.toThrow();
  expect(write).toHaveBeenCalledOnce();
});
