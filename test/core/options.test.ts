import { describe, expect, it } from 'vitest';
import { KitError, OptionError } from '../../src/core/errors.js';
import { mergeSettings, rule } from '../../src/core/options.js';
import { inherit, inherited } from '../../src/core/variant.js';

const WAIT = { timeout: 1000, spins: 3 };
const rules = {
  retries: rule.integer(),
  renew: rule.boolean,
  statuses: rule.list(rule.integer({ min: 100 })),
  wait: rule.orFalse(rule.group({ timeout: rule.duration(), spins: rule.integer() }, WAIT)),
};
const base = Object.freeze({ retries: 2, renew: true, statuses: [503], wait: false });
const merge = (...changes) =>
  changes.reduce((settings, change) => mergeSettings(rules, settings, change), base);

describe('mergeSettings', () => {
  it('takes 0 and false as values, and undefined as no change', () => {
    expect(merge({ retries: 0, renew: false })).toEqual({ ...base, retries: 0, renew: false });
    expect(merge({ retries: undefined }, undefined)).toEqual(base);
  });

  it('merges groups field by field, and replaces lists', () => {
    const merged = merge({ wait: { timeout: '2s' } }, { wait: { spins: 0 }, statuses: [429] });
    expect(merged).toEqual({ ...base, wait: { timeout: 2000, spins: 0 }, statuses: [429] });
  });

  it('starts a group from its defaults after it was switched off', () => {
    expect(merge({ wait: { spins: 9 } }, { wait: false }, { wait: {} }).wait).toEqual(WAIT);
  });

  it('keeps frozen copies, and leaves what was given alone', () => {
    const given = { statuses: [429], wait: { spins: 1 } };
    const merged = merge(given);
    given.statuses.push(500);
    given.wait.spins = 2;
    expect(merged).toMatchObject({ statuses: [429], wait: { spins: 1 } });
    expect([merged, merged.statuses, merged.wait].every(Object.isFrozen)).toBe(true);
  });

  it.each([
    ['options', null],
    ['options', []],
    ['options', new Map()],
    ['retries', { retries: null }],
    ['retry', { retry: undefined }],
    ['toString', { toString: 1 }],
    ['__proto__', JSON.parse('{"__proto__":{}}')],
    ['statuses[1]', { statuses: [500, 5] }],
    ['statuses[0]', { statuses: new Array(1) }],
    ['wait', { wait: true }],
    ['wait.timeout', { wait: { timeout: 0 } }],
    ['wait.typo', { wait: { typo: 1 } }],
  ])('names %s in %o', (option, given) => {
    expect(() => merge(given)).toThrow(expect.objectContaining({ name: 'OptionError', option }));
  });
});

it.each([
  ['boolean', rule.boolean, [true, false], [0, 'true']],
  ['text', rule.text, ['a'], ['', 1]],
  ['signal', rule.signal, [AbortSignal.abort()], [new AbortController()]],
  ['function', rule.function(), [String], [{}]],
  ['withMethods', rule.withMethods('a logger', 'warn'), [console], [null, { warn: 1 }]],
  ['oneOf', rule.oneOf('a', 1), ['a', 1], ['1', 'b']],
  ['number', rule.number({ max: 1 }), [0, 0.5, 1], [-0.1, 1.1, Number.NaN, '1']],
  ['integer', rule.integer({ min: 1 }), [1, 2 ** 53 - 1], [0, 1.5, 2 ** 53, 1n]],
  ['duration', rule.duration(), [1, 2 ** 31 - 1], [0, 2 ** 31, '25d']],
  ['optional', rule.optional(rule.text), ['a', undefined], [null]],
])('rule.%s takes good values as they are and refuses others', (_, check, good, bad) => {
  for (const value of good) expect(check(value, 'option')).toBe(value);
  for (const value of bad) expect(() => check(value, 'option')).toThrow(OptionError);
});

it('never quotes a refused value that may hold a secret', () => {
  expect(() => merge({ retries: 'hunter2' })).toThrow(/got a string$/);
  expect(() => merge({ retries: { password: 'hunter2' } })).toThrow(/got an object$/);
});

it('gives an error a cause only when there is one', () => {
  expect(new KitError('CODE', 'message', { cause: 0 })).toMatchObject({ code: 'CODE', cause: 0 });
  expect('cause' in new KitError('CODE', 'message', { cause: undefined })).toBe(false);
});

it("tells a base's state from a user's options", () => {
  expect(inherited(inherit(base))).toBe(base);
  expect(inherited({ state: base })).toBeUndefined();
});
