import { withDefer } from 'plinthkit/flow';
import { expect, it, vi } from 'vitest';
import { recordingLogger } from '../support/index.js';
import { badOption, throwing } from './helpers.js';

const failure = new TypeError('body');

function scenario(end, options) {
  const events = [];
  const slowly = (name) => async (error) => {
    await new Promise(setImmediate);
    events.push(error ? `${name}: ${error.message}` : name);
  };
  const result = withDefer(({ defer, deferOk, deferOnError }) => {
    defer(() => events.push('first'));
    deferOk(slowly('ok'));
    deferOnError(slowly('failed'));
    defer(slowly('last'));
    return end();
  }, options);
  return { events, result };
}

it('runs the clean-ups of a success, last first and one at a time', async () => {
  const { events, result } = scenario(() => 7);
  expect(await result).toBe(7);
  expect(events).toEqual(['last', 'ok', 'first']);
});

it.each([
  [undefined, failure],
  [true, 'muted'],
  [[TypeError], 'muted'],
  [[RangeError], failure],
])('runs those of a failure, with mute: %s', async (mute, expected) => {
  const { events, result } = scenario(throwing(failure), { mute });
  expect(
    await result.then(
      (value) => value ?? 'muted',
      (error) => error,
    ),
  ).toBe(expected);
  expect(events).toEqual(['last', 'failed: body', 'first']);
});

it.each([
  ['fails', throwing(failure), false, failure, { errors: ['b', 'a'] }],
  ['succeeds', () => 7, false, 'b', 'a'],
  ['is muted', throwing(failure), true, 'b', 'a'],
])('loses no error of a clean-up when the body %s', async (_name, end, mute, thrown, err) => {
  const logger = recordingLogger();
  const earliest = vi.fn();
  const body = ({ defer }) => {
    defer(earliest);
    defer(throwing('a'));
    defer(() => Promise.reject('b'));
    return end();
  };
  await expect(withDefer(body, { logger, mute })).rejects.toBe(thrown);
  expect(earliest).toHaveBeenCalledOnce();
  expect(logger.lines).toMatchObject([{ err }]);
});

it('takes a thrown undefined for a failure', async () => {
  const { events, result } = scenario(throwing(undefined));
  await expect(result).rejects.toBeUndefined();
  expect(events).toEqual(['last', 'failed', 'first']);
});

it('takes a clean-up from a clean-up, but none after the end', async () => {
  const nested = vi.fn();
  const scope = await withDefer((given) => {
    given.defer(() => given.defer(nested));
    return given;
  });
  expect(nested).toHaveBeenCalledOnce();
  expect(() => scope.defer(nested)).toThrow(expect.objectContaining({ code: 'SCOPE_ENDED' }));
});

it('refuses a clean-up that was called in place of being passed', async () => {
  await expect(withDefer(({ defer }) => defer(Promise.resolve()))).rejects.toEqual(
    badOption('cleanUp'),
  );
});
