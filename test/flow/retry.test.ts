import { inspect } from 'node:util';
import {
  additiveDelay,
  exactly,
  plainDelay,
  Retry,
  RetryError,
  TimeoutError,
} from 'plinthkit/flow';
import { expect, it, vi } from 'vitest';
import { gate, recordingLogger } from '../support/index.js';
import { badOption, ending, hang, listeners, pause, throwing, useFakeClock } from './helpers.js';

useFakeClock();
const retry = new Retry({ retries: 2, backoff: plainDelay(10) });

async function triesOf(policy, error) {
  const work = vi.fn(throwing(error));
  expect((await ending(policy.run(work))).error).toBe(error);
  return work.mock.calls.length;
}

it('counts the tries after the first, in frozen variants that leave their base alone', async () => {
  const on = [TypeError];
  const picky = retry.with({ on, retries: undefined });
  on.push(Error);
  expect([retry, picky, picky.retries(1)].every(Object.isFrozen)).toBe(true);
  expect(await triesOf(retry.retries(0), new Error())).toBe(1);
  expect(await triesOf(picky, new Error())).toBe(1);
  expect(await triesOf(picky, new TypeError())).toBe(3);
  expect(await triesOf(retry, undefined)).toBe(3);
  expect(await triesOf(new Retry(), 'text')).toBe(4);
});

it('backs off between tries but not after the last, whose error it gives', async () => {
  const errors = [new Error('1'), new Error('2'), new Error('3')];
  const beforeRetry = vi.fn();
  const policy = retry.backoff(additiveDelay(100, 50)).beforeRetry(beforeRetry);
  const end = await ending(policy.run(({ attempt }) => Promise.reject(errors[attempt - 1])));
  expect(end.error).toBe(errors[2]);
  expect(end.after).toBe(250);
  expect(beforeRetry.mock.calls.flat()).toEqual([
    { ok: false, error: errors[0], attempt: 1, delay: 100 },
    { ok: false, error: errors[1], attempt: 2, delay: 150 },
  ]);
});

it('matches classes, codes and predicates, and lets unless win', async () => {
  class Special extends TypeError {}
  class NotAnError {}
  const reset = Object.assign(new Error(), { code: 'ECONNRESET' });
  expect(await triesOf(retry.on(TypeError), new Special())).toBe(3);
  expect(await triesOf(retry.on(exactly(TypeError)), new Special())).toBe(1);
  expect(await triesOf(retry.on(TypeError).unless(Special), new Special())).toBe(1);
  expect(await triesOf(retry.on(NotAnError), new NotAnError())).toBe(3);
  expect(await triesOf(retry.on('ECONNRESET'), reset)).toBe(3);
  expect(await triesOf(retry.on('ECONNRESET'), new Error('', { cause: reset }))).toBe(3);
  expect(await triesOf(retry.on('ECONNRESET', TypeError, exactly(Error)), null)).toBe(1);
  const isBusy = (error) => error.status === 503;
  expect(await triesOf(retry.on(isBusy), { status: 503 })).toBe(3);
  expect(await triesOf(retry.on(isBusy), { status: 400 })).toBe(1);
});

it('cuts the last backoff at the total time, with no count unless one is given', async () => {
  const policy = new Retry().totalTime(550).backoff(plainDelay(100));
  const start = performance.now();
  const times = [];
  const work = () => Promise.reject(times.push(performance.now() - start));
  expect(await ending(policy.run(work))).toEqual({ error: 7, after: 550 });
  expect(times).toEqual([0, 100, 200, 300, 400, 500, 550]);
  expect(await triesOf(policy.retries(1), new Error())).toBe(2);
  expect(await triesOf(policy.totalTime(0), new Error())).toBe(1);
  expect(await triesOf(policy.totalTime(false), new Error())).toBe(4);
  const slow = () => pause(600).then(throwing('slow'));
  expect(await ending(policy.run(slow))).toEqual({ error: 'slow', after: 600 });
});

it('abandons a slow try, aborts its signal and drops its late failure', async () => {
  const late = gate();
  const signals = [];
  const work = async ({ signal }) => signals.push(signal) && (await late.promise);
  const { error, after } = await ending(retry.timeout(100).run(work));
  expect(error).toBeInstanceOf(TimeoutError);
  expect(after).toBe(320);
  expect(signals.map((signal) => signal.reason.code)).toEqual(Array(3).fill('TIMED_OUT'));
  late.fail(new Error('late'));
});

it('retries an unwanted result, and keeps the last out of what is printed', async () => {
  const second = retry.onResult((n) => n < 2).run(({ attempt }) => attempt);
  expect(await ending(second)).toEqual({ value: 2, after: 10 });
  const { error } = await ending(retry.onResult(() => true).run(() => 'hunter2'));
  expect(error).toBeInstanceOf(RetryError);
  expect(error).toMatchObject({ code: 'UNWANTED_RESULT', attempts: 3, lastResult: 'hunter2' });
  expect(error.message).toBe(
    'Gave up after 3 attempts: onResult rejected the last result, which was a string. See lastResult.',
  );
  expect(inspect(error)).not.toContain('hunter2');
  expect(new RetryError(1, null).message).toContain('after 1 attempt:');
});

it.each([
  ['before', 1],
  ['inside', 3],
  ['after', 1],
])('tries a failure %s the retryable part %i times', async (failing, tries) => {
  const reach = (part) => part === failing && throwing(part)();
  const work = vi.fn(({ retryable }) => {
    retryable(false);
    reach('before');
    retryable(true);
    reach('inside');
    retryable(false);
    reach('after');
  });
  expect((await ending(retry.run(work))).error).toBe(failing);
  expect(work).toHaveBeenCalledTimes(tries);
});

it('keeps an abandoned try out of the part that must not run twice', async () => {
  const slow = gate();
  const charged = [];
  const work = async ({ attempt, retryable }) => {
    if (attempt === 1) await slow.promise;
    retryable(false);
    charged.push(attempt);
  };
  await ending(retry.timeout(100).run(work));
  slow.open();
  await vi.advanceTimersByTimeAsync(0);
  expect(charged).toEqual([2]);
});

it.each([
  ['a backoff', throwing(new Error())],
  ['a try', hang],
])('ends %s at once on either signal', async (_part, body) => {
  for (const which of [0, 1]) {
    const controllers = [new AbortController(), new AbortController()];
    const [own, call] = controllers.map((each) => each.signal);
    const work = vi.fn(body);
    const policy = retry.backoff(plainDelay('1h')).signal(own);
    setTimeout(() => controllers[which].abort('stop'), 5);
    expect(await ending(policy.run(work, { signal: call }))).toEqual({ error: 'stop', after: 5 });
    await expect(policy.run(work, { signal: call })).rejects.toBe('stop');
    expect(work).toHaveBeenCalledTimes(1);
    expect(listeners(own) + listeners(call)).toBe(0);
  }
});

it("never retries the abort of a signal that is the work's own", async () => {
  expect(await triesOf(retry.on(Error), AbortSignal.abort().reason)).toBe(1);
});

it('goes on when beforeRetry fails', async () => {
  const logger = recordingLogger();
  const policy = retry.retries(1).logger(logger);
  const hook = () => Promise.reject('hook');
  expect(await triesOf(policy.beforeRetry(hook), new Error())).toBe(2);
  expect(logger.lines).toMatchObject([{ message: 'A beforeRetry hook failed', err: 'hook' }]);
});

it('wraps a function with its this, name and arity', async () => {
  const add = retry.wrap(function plus(amount) {
    if (this.tries++ === 0) throw new Error();
    return this.tries + amount;
  });
  expect([add.name, add.length]).toEqual(['plus', 1]);
  expect((await ending(add.call({ tries: 0 }, 40))).value).toBe(42);
});

it('names a bad option', async () => {
  expect(() => retry.retries(-1)).toThrow(badOption('retries'));
  expect(() => retry.totalTime('soon')).toThrow(badOption('totalTime'));
  expect(() => retry.on(Error, 503)).toThrow(badOption('on[1]'));
  expect(() => new Retry({ tries: 3 })).toThrow(badOption('tries'));
  expect(() => exactly(() => true)).toThrow(badOption('classes[0]'));
  await expect(retry.run(Promise.resolve())).rejects.toEqual(badOption('work'));
  await expect(retry.onResult(async () => false).run(() => 1)).rejects.toEqual(
    badOption('onResult'),
  );
});
