import { expect, it } from 'vitest';
import { parseDuration, toMilliseconds } from '../../src/core/duration.js';

it.each([
  [250, 250],
  ['250ms', 250],
  ['30s', 30_000],
  ['10m', 600_000],
  ['2h', 7_200_000],
  ['7d', 604_800_000],
  ['1.1s', 1100],
  ['.5m', 30_000],
  ['0s', 0],
  [-0, 0],
  [1.6, 2],
  ['0.01ms', 1],
])('reads %j as %i ms', (given, milliseconds) => {
  expect(toMilliseconds(given, 'ttl')).toBe(milliseconds);
});

const BAD_TEXT = ['', '30', 's', '30 s', ' 1s', '1s\n', '30S', '1w', '-1s', '1h30m', '1e3ms'];

it.each([...BAD_TEXT, `${'9'.repeat(20)}d`, -1, Number.NaN, Infinity, 1n, null, undefined, {}])(
  'refuses %o',
  (given) => {
    expect(parseDuration(given)).toBeUndefined();
    expect(() => toMilliseconds(given, 'wait.timeout')).toThrow(
      expect.objectContaining({ code: 'INVALID_OPTION', option: 'wait.timeout' }),
    );
  },
);

it('does not quote refused text', () => {
  expect(() => toMilliseconds('hunter2', 'ttl')).toThrow(/got a string$/);
});
