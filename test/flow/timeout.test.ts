import { exactly, fallback, suppress, TimeoutError, timeout } from 'plinthkit/flow';
import { describe, expect, it, vi } from 'vitest';
import { badOption, ending, hang, listeners, pause, throwing, useFakeClock } from './helpers.js';

useFakeClock();
const failure = new TypeError('mine');

describe('timeout', () => {
  it('passes on a result or an error that comes in time, and leaves nothing behind', async () => {
    const { signal } = new AbortController();
    const options = { signal, fallback: 0 };
    expect(await timeout((own) => own.aborted, '1s', options)).toBe(false);
    expect(await timeout(Promise.resolve(1), '1s', options)).toBe(1);
    await expect(timeout(throwing(failure), '1s', options)).rejects.toBe(failure);
    expect(listeners(signal)).toBe(0);
  });

  it('aborts the work, and rejects with its own error whatever the work then does', async () => {
    let given;
    const work = (signal) => {
      given = signal;
      return new Promise((_, reject) => signal.addEventListener('abort', () => reject(failure)));
    };
    const { error, after } = await ending(timeout(work, '2s'));
    expect(error).toBeInstanceOf(TimeoutError);
    expect([error.code, error.timeout, after]).toEqual(['TIMED_OUT', 2000, 2000]);
    expect(given.reason).toBe(error);
  });

  it.each([
    [null, null],
    [0, 0],
    [() => undefined, undefined],
    [async (error) => error.timeout, 5],
  ])('falls back on %s', async (given, value) => {
    expect(await ending(timeout(hang, 5, { fallback: given }))).toEqual({ value, after: 5 });
  });

  it('does not fall back for an inner timeout or an abort', async () => {
    const nested = timeout(() => timeout(hang, 5), 50, { fallback: 0 });
    expect((await ending(nested)).error.timeout).toBe(5);
    const controller = new AbortController();
    const waiting = timeout(hang, 50, { fallback: 0, signal: controller.signal });
    controller.abort(failure);
    await expect(waiting).rejects.toBe(failure);
  });

  it('drops the late failure of a promise, however the call ended', async () => {
    const late = () => pause(10).then(throwing(failure));
    const signal = AbortSignal.abort('stop');
    await expect(timeout(late(), 5, { signal })).rejects.toBe('stop');
    await expect(timeout(late(), -1)).rejects.toEqual(badOption('duration'));
    expect((await ending(timeout(late(), 5))).error.code).toBe('TIMED_OUT');
    await vi.advanceTimersByTimeAsync(10);
  });

  it('refuses other work, and a time that a timer cannot wait', async () => {
    await expect(timeout(5, 5)).rejects.toEqual(badOption('work'));
    await expect(timeout(hang, '30d')).rejects.toEqual(badOption('duration'));
  });
});

describe('fallback and suppress', () => {
  it('keep sync work sync', () => {
    expect(fallback(() => 1, 2)).toBe(1);
    expect(fallback(throwing(failure), 2)).toBe(2);
    expect(fallback(throwing(failure), (error) => error.message)).toBe('mine');
    expect(suppress(throwing('text'))).toBeUndefined();
  });

  it('replace only the chosen errors', async () => {
    const rejecting = () => Promise.reject(failure);
    expect(await fallback(rejecting, 2, { on: [Error] })).toBe(2);
    expect(await suppress(rejecting, { on: [exactly(RangeError, TypeError)] })).toBeUndefined();
    await expect(suppress(rejecting, { on: [exactly(Error)] })).rejects.toBe(failure);
    expect(() => suppress(throwing(failure), { on: [] })).toThrow(failure);
  });

  it('do not swallow a mistake in their own arguments', () => {
    expect(() => suppress(Promise.resolve())).toThrow(badOption('work'));
    expect(() => suppress(() => 1, { on: TypeError })).toThrow(badOption('on'));
  });
});
