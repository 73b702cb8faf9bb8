import { Socket } from 'node:net';
import { runInNewContext } from 'node:vm';
import fc from 'fast-check';
import { safeSerialize } from 'plinthkit/errors';
import { expect, test } from 'vitest';
import { awkwardValues, shaped } from './helpers.js';

test.each([
  ['nothing', undefined, null],
  ['dates', [new Date(0), new Date(Number.NaN)], ['1970-01-01T00:00:00.000Z', null]],
  ['numbers', [2n ** 64n, Number.NaN, Object(1n)], ['18446744073709551616', null, '1']],
  ['bytes', [Buffer.from('_abc').subarray(1), new Uint8Array([97]).buffer], ['YWJj', 'YQ==']],
  ['a map', new Map([['a', new Set([1n])]]), { a: ['1'] }],
  [
    'keys that would collide',
    new Map().set(1, 'a').set('1', 'b'),
    [
      [1, 'a'],
      ['1', 'b'],
    ],
  ],
  ['another realm', runInNewContext('new Map([["a", new Set([1])]])'), { a: [1] }],
  ['what JSON leaves out', { a: undefined, b() {}, c: [Symbol('c')] }, { c: [null] }],
  [
    'web types',
    [new URL('a:b'), new URLSearchParams('a=b'), new Headers({ a: 'b' })],
    ['a:b', 'a=b', { a: 'b' }],
  ],
  ['a socket', new Socket(), '[Socket]'],
  [
    'a getter that throws',
    {
      a: 1,
      get b() {
        throw new Error();
      },
    },
    { a: 1, b: '[unreadable]' },
  ],
  [
    'toJSON that gives itself',
    {
      a: 1,
      toJSON() {
        return this;
      },
    },
    { a: 1 },
  ],
])('%s', (_name, value, expected) => {
  expect(safeSerialize(value)).toStrictEqual(expected);
});

test('an error keeps its name, message, code and causes, and nothing else', () => {
  const cause = new AggregateError([new RangeError('redis://:hunter2@cache')], 'all');
  const error = shaped({ code: 'E', cause, sql: 'private', toJSON: () => 'private' }, 'outer');
  const errors = [{ name: 'RangeError', message: 'redis://:[redacted]@cache' }];
  expect(safeSerialize(error)).toStrictEqual({
    name: 'Error',
    message: 'outer',
    code: 'E',
    cause: { name: 'AggregateError', message: 'all', errors },
  });
  expect(safeSerialize(cause.errors[0], { maxLength: 13 }).message).not.toContain('hun');
});

test('a cycle is marked, a repeat is not, and __proto__ stays a field', () => {
  const shared = JSON.parse('{"__proto__":1}');
  const value = { a: shared, b: shared };
  value.self = value;
  expect(JSON.stringify(safeSerialize(value))).toBe(
    '{"a":{"__proto__":1},"b":{"__proto__":1},"self":"[circular]"}',
  );
});

test('depth and work are bounded', () => {
  expect(safeSerialize({ a: { b: {}, c: new Date(0) } }, { maxDepth: 2 })).toEqual({
    a: { b: '[truncated]', c: '1970-01-01T00:00:00.000Z' },
  });
  let doubling = [];
  for (let level = 0; level < 10_000; level++) doubling = [doubling, doubling];
  const copy = safeSerialize(doubling, { maxValues: 1000, maxDepth: 500 });
  expect(JSON.stringify(copy).length).toBeLessThan(20_000);
  expect(safeSerialize(Array(2 ** 32 - 1), { maxValues: 2 })).toEqual([null, '[4294967294 more]']);
});

test('rounds numbers as they are written', () => {
  const numbers = [1.005, -1.005, 0.1 + 0.2, -1e-7, 1e21, Number.MAX_VALUE, 7];
  const rounded = [1.01, -1.01, 0.3, 0, 1e21, Number.MAX_VALUE, 7];
  expect(safeSerialize(numbers, { decimals: 2 })).toEqual(rounded);
  expect(safeSerialize([2.5, -2.5], { decimals: 0 })).toEqual([3, -3]);
});

test('trims text, lists and objects, and says so', () => {
  expect(
    safeSerialize([' abcd ', 'abcde', 'ab😀c', Buffer.alloc(4)], { trim: true, maxLength: 4 }),
  ).toEqual(['abcd', 'abc…', 'ab…', '[4 bytes]']);
  expect(safeSerialize({ a: [1, 2, 3], b: 1 }, { maxItems: 1 })).toEqual({
    a: [1, '[2 more]'],
    '…': '[1 more]',
  });
});

test('JSON stays as it is, and anything else becomes JSON', () => {
  const keeps = (value) => {
    expect(JSON.stringify(safeSerialize(value))).toBe(JSON.stringify(value));
  };
  fc.assert(fc.property(fc.jsonValue(), keeps), { seed: 7 });
  const converts = (value) => {
    const copy = safeSerialize(value, { decimals: 3 });
    expect(JSON.parse(JSON.stringify(copy))).toEqual(copy);
  };
  const kinds = ['BigInt', 'BoxedValues', 'Date', 'Map', 'Set', 'SparseArray', 'TypedArray'];
  const anything = fc.anything(Object.fromEntries(kinds.map((kind) => [`with${kind}`, true])));
  fc.assert(fc.property(anything, converts), { seed: 7 });
  for (const value of awkwardValues()) converts(value);
});
