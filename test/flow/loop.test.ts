import { setTimeout as delay } from 'node:timers/promises';
import { startLoop } from 'plinthkit/flow';
import { currentRequestId, withRequestId } from 'plinthkit/log';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { gate, recordingLogger, runScript } from '../support/index.js';
import { badOption, ending, hang, listeners, pause, throwing } from './helpers.js';

const advance = (ms) => vi.advanceTimersByTimeAsync(ms);
const failure = new Error('mine');

beforeEach(() => void vi.useFakeTimers());
afterEach(async () => {
  // The call chain switches itself off 50 ms after the last run.
  await advance(50);
  const left = vi.getTimerCount();
  vi.useRealTimers();
  expect(left).toBe(0);
});

it.each([
  [true, [0, 350, 700]],
  [false, [100, 450, 800]],
])('pauses after the end of each run, with immediate: %s', async (immediate, expected) => {
  const start = performance.now();
  const times = [];
  const work = () => pause(times.push(performance.now() - start) && 250);
  const loop = startLoop(work, 100, { immediate });
  await advance(900);
  await ending(loop.close());
  await advance(1000);
  expect(times).toEqual(expected);
});

it('survives failing runs and a failing onError', async () => {
  const logger = recordingLogger();
  const work = vi.fn().mockImplementationOnce(throwing(failure)).mockRejectedValueOnce('second');
  const onError = vi.fn().mockResolvedValueOnce().mockRejectedValueOnce('handler');
  await using _loop = startLoop(work, 10, { logger, onError });
  await advance(30);
  expect(work).toHaveBeenCalledTimes(4);
  expect(onError.mock.calls).toEqual([[failure], ['second']]);
  expect(logger.lines.map(({ err }) => err)).toEqual(['second', 'handler']);
});

it('aborts the run in flight, waits for it, and still reports its failure', async () => {
  const logger = recordingLogger();
  const run = gate();
  const work = vi.fn(() => run.promise);
  const loop = startLoop(work, 10, { logger });
  await advance(0);
  const closed = vi.fn();
  const closing = [loop.close().then(closed), loop[Symbol.asyncDispose]().then(closed)];
  await advance(1000);
  expect([loop.closed, work.mock.calls[0][0].aborted]).toEqual([true, true]);
  expect(closed).not.toHaveBeenCalled();
  run.fail(failure);
  await Promise.all(closing);
  expect(logger.lines).toMatchObject([{ message: 'A run of a loop failed', err: failure }]);
});

it('does not report the abort that closing caused', async () => {
  const logger = recordingLogger();
  const loop = startLoop((signal) => delay(60_000, undefined, { signal }), 10, { logger });
  await advance(0);
  await loop.close();
  expect(logger.lines).toEqual([]);
});

it('stops waiting for a run that hangs', async () => {
  const logger = recordingLogger();
  const run = gate();
  const loop = startLoop(() => run.promise, 10, { logger });
  await advance(0);
  expect((await ending(loop.close())).after).toBe(30_000);
  expect(logger.lines).toHaveLength(1);
  run.open();
});

it('closes from inside its own run, while a caller outside still waits', async () => {
  const rest = gate();
  const events = [];
  const loop = startLoop(async () => {
    await loop.close();
    events.push('closed inside');
    await rest.promise;
    events.push('run ended');
  }, 10);
  await advance(0);
  const outside = loop.close().then(() => events.push('closed outside'));
  await advance(100);
  rest.open();
  await outside;
  expect(events).toEqual(['closed inside', 'run ended', 'closed outside']);
});

it('closes from onError', async () => {
  const closed = gate();
  const loop = startLoop(throwing(failure), 10, { onError: () => loop.close().then(closed.open) });
  expect((await ending(closed.promise)).after).toBe(0);
});

it('stops on its signal, and leaves no listener on it', async () => {
  const controller = new AbortController();
  const { signal } = controller;
  const work = vi.fn();
  await startLoop(work, 10, { signal }).close();
  expect(listeners(signal)).toBe(0);
  startLoop(work, 10, { signal });
  await advance(15);
  controller.abort();
  expect(startLoop(work, 10, { signal }).closed).toBe(true);
  await advance(100);
  expect([work.mock.calls.length, listeners(signal)]).toEqual([2, 0]);
});

it('does not carry the id of the request that started it', async () => {
  const work = vi.fn(currentRequestId);
  await using _loop = withRequestId('request-1', () => startLoop(work, 10));
  await advance(0);
  expect(work.mock.results).toEqual([{ type: 'return', value: undefined }]);
});

it.each([
  ['idle', '1'],
  ['keepAlive', '3'],
])('keeps the process alive only if asked: %s', async (mode, stdout) => {
  const script = new URL('./fixtures/looping.ts', import.meta.url);
  expect(await runScript(script, { args: [mode] })).toMatchObject({ code: 0, stdout, stderr: '' });
});

it('names a bad option', () => {
  expect(() => startLoop(hang)).toThrow(badOption('interval'));
  expect(() => startLoop(hang, 1, { onError: 'log' })).toThrow(badOption('onError'));
});
