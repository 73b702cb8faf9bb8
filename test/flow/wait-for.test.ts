import { inspect } from 'node:util';
import { exponentialDelay, WaitError, waitFor } from 'plinthkit/flow';
import { expect, it, vi } from 'vitest';
import { gate } from '../support/index.js';
import { badOption, ending, hang, listeners, throwing, useFakeClock } from './helpers.js';

useFakeClock();
const failure = new TypeError('refused');

/** Gives, throws or calls each step in turn, and stays at the last. */
const steps = (...list) =>
  vi.fn(() => {
    const step = list.length > 1 ? list.shift() : list[0];
    if (step instanceof Error) throw step;
    return typeof step === 'function' ? step() : step;
  });

it.each([
  [{}, [0, failure, 'up'], 'up', 200],
  [{ outcome: false, interval: '1s' }, [1, failure, null], null, 2000],
  [{ outcome: (n) => n > 2, interval: exponentialDelay(10) }, [1, 2, 3], 3, 30],
  [{ stopIf: () => true }, ['up'], 'up', 0],
])('gives the wanted result under %o', async (options, list, value, after) => {
  const { signal } = new AbortController();
  expect(await ending(waitFor(steps(...list), { ...options, signal }))).toEqual({ value, after });
  expect(listeners(signal)).toBe(0);
});

it('ends on time in the middle of a pause, with the message and the last result', async () => {
  const options = { timeout: 250, message: 'The queue did not drain' };
  const { error, after } = await ending(waitFor(steps(failure, 0), options));
  expect(error).toBeInstanceOf(WaitError);
  expect(error).toMatchObject({ code: 'WAIT_TIMEOUT', checks: 3, lastResult: 0 });
  expect(error.message).toBe(
    'The queue did not drain: timed out after 250 ms. The last check gave 0.',
  );
  expect([error.cause, after]).toEqual([undefined, 250]);
});

it('ends on time when a check hangs, with the last error, and checks no more', async () => {
  const late = gate();
  const condition = steps(null, failure, () => late.promise);
  const { error, after } = await ending(waitFor(condition));
  expect(after).toBe(30_000);
  expect(error.cause).toBe(failure);
  expect(error.lastResult).toBe(null);
  expect(error.message).toContain('The last check threw: refused');
  expect(condition.mock.calls[2][0].reason).toBe(error);
  late.fail(new Error('late'));
  await vi.advanceTimersByTimeAsync(1000);
  expect(condition).toHaveBeenCalledTimes(3);
});

it('ends on time when the first check or the stop condition hangs', async () => {
  expect((await ending(waitFor(hang))).error.message).toContain('first check never finished');
  expect((await ending(waitFor(steps(0), { stopIf: hang }))).after).toBe(30_000);
});

it('gives up on the stop condition, and on an error that is not tolerated', async () => {
  const options = { outcome: (s) => s === 'up', stopIf: async (s) => s === 'crashed' };
  expect(await ending(waitFor(steps('starting', 'crashed'), options))).toMatchObject({
    error: {
      code: 'WAIT_STOPPED',
      message:
        'The condition was not met: gave up because stopIf returned true. The last check gave a string.',
      lastResult: 'crashed',
      checks: 2,
    },
    after: 100,
  });
  const condition = steps(new RangeError(), failure);
  expect((await ending(waitFor(condition, { tolerate: [RangeError] }))).error).toBe(failure);
});

it('ends at once on abort', async () => {
  const controller = new AbortController();
  setTimeout(() => controller.abort('stop'), 150);
  const waiting = waitFor(steps(0), { signal: controller.signal });
  expect(await ending(waiting)).toEqual({ error: 'stop', after: 150 });
});

it('shows no secret of a result or an error', async () => {
  const stopIf = () => true;
  const byResult = await ending(waitFor(steps('hunter2'), { outcome: false, stopIf }));
  expect(inspect(byResult.error)).not.toContain('hunter2');
  const refused = throwing(new Error('redis://ada:hunter2@localhost is down'));
  expect((await ending(waitFor(refused, { stopIf }))).error.message).not.toContain('hunter2');
});

it('names a bad option', async () => {
  await expect(waitFor(true)).rejects.toEqual(badOption('condition'));
  await expect(waitFor(hang, { outcome: 'up' })).rejects.toEqual(badOption('outcome'));
  await expect(waitFor(hang, { interval: -1 })).rejects.toEqual(badOption('interval'));
  await expect(waitFor(hang, { timeout: Infinity })).rejects.toEqual(badOption('timeout'));
});
