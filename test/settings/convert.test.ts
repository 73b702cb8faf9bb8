import fc from 'fast-check';
import { duration } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import * as z from 'zod';
import * as mini from 'zod/mini';
import { failure, read } from './helpers.js';

const Tree = z.lazy(() => z.object({ id: z.bigint(), children: z.array(Tree) }));

const accepted = [
  [z.string(), ' padded ', ' padded '],
  [z.string(), '007', '007'],
  [z.number(), ' 80\t', 80],
  [z.number(), '-0.5', -0.5],
  [z.number(), '1e3', 1000],
  [z.number(), '010', 10],
  [z.int(), '9007199254740991', Number.MAX_SAFE_INTEGER],
  [z.bigint(), '9007199254740993', 9007199254740993n],
  ...['FALSE', '0', 'no', 'Off'].map((text) => [z.boolean(), text, false]),
  ...['TRUE', '1', 'yes', ' on '].map((text) => [z.boolean(), text, true]),
  [z.coerce.boolean(), 'false', false],
  [z.stringbool(), 'off', false],
  [z.enum(['dev', 'prod']), 'prod ', 'prod'],
  [z.enum({ Low: 1, High: 2 }), '2', 2],
  [z.literal([1, 2n, false]), 'no', false],
  [z.literal([1, 2n, false]), '2', 2n],
  [z.date(), '2030-01-31', new Date('2030-01-31T00:00:00Z')],
  [duration(), '1.5s', 1500],
  [duration(), ' 250 ', 250],
  [duration(), '0', 0],
  [z.array(z.string()), 'a, b,c,', ['a', 'b', 'c']],
  [z.array(z.string()), '["a,b"]', ['a,b']],
  [z.array(z.string()), '[]', []],
  [z.array(z.string()), '[::1]:80,[fe80::2]:80', ['[::1]:80', '[fe80::2]:80']],
  [z.array(z.number()), '1,2', [1, 2]],
  [z.array(duration()), '1s,20', [1000, 20]],
  [z.set(z.number()), '1,2,1', new Set([1, 2])],
  [z.set(z.number()), '[1]', new Set([1])],
  [z.tuple([z.string(), z.int()]), 'db,5432', ['db', 5432]],
  [z.object({ wait: duration() }), '{"wait":"2s"}', { wait: 2000 }],
  [z.record(z.string(), z.number()), '{"a":1}', { a: 1 }],
  [z.map(z.string(), z.number()), '{"a":1}', new Map([['a', 1]])],
  [
    Tree,
    '{"id":"1","children":[{"id":2,"children":[]}]}',
    { id: 1n, children: [{ id: 2n, children: [] }] },
  ],
  [z.union([z.number(), z.literal('auto')]), '4', 4],
  [z.union([z.number(), z.literal('auto')]), 'auto', 'auto'],
  [z.union([z.number().max(5), z.string()]), '9', '9'],
  [z.union([z.string(), z.number()]), '9', '9'],
  [
    z.discriminatedUnion('k', [z.object({ k: z.literal(1) }), z.object({ k: z.literal(2) })]),
    '{"k":2}',
    { k: 2 },
  ],
  [z.number().transform((port) => port + 1), '80', 81],
  [z.string().transform(Number).pipe(z.number()), '0x10', 16],
  [z.preprocess((text) => `${text}!`, z.string()), 'hi', 'hi!'],
  [z.number().catch(5), 'many', 5],
  [z.number().nullable(), 'null', null],
  [z.string().nullable(), 'null', 'null'],
  [mini.optional(mini.number()), '3', 3],
];

test.each(accepted)('text is converted (%#)', (schema, text, value) => {
  for (const wrapped of [
    schema,
    z.optional(schema),
    z.nullable(schema),
    mini._default(schema, 1),
  ]) {
    expect(read(wrapped, text)).toEqual(value);
  }
});

test.each([
  ...['80abc', '0x50', '0b1', '1_000', '1,5', '1 000', 'Infinity', 'NaN', '.', '٨٠'].map((text) => [
    z.number(),
    text,
    'a decimal number',
  ]),
  [z.number().default(1), '9007199254740993', 'z.bigint()'],
  [z.number(), '1e999', 'within'],
  [z.number(), '1e-999', 'round to 0'],
  [z.number().int(), '1.5', 'int'],
  [z.number().max(10), '11', '<=10'],
  [z.bigint(), '0x10', 'whole decimal'],
  [z.boolean().default(false), 'flase', 'a boolean'],
  [z.coerce.boolean(), 'flase', 'a boolean'],
  [z.enum(['dev', 'prod']), 'stage', 'one of dev, prod'],
  ...['01/02/2030', '2030-02-30', '2030-01-01T10:00:00'].map((text) => [z.date(), text, 'a date']),
  ...['soon', '-1'].map((text) => [duration(), text, 'a duration such as']),
  [z.array(z.number()), '1,x', 'item 2 of the list to be a decimal'],
  [z.array(z.number()), '1,,2', 'item 2'],
  [z.array(z.string()), "['a']", 'JSON array'],
  [z.object({ a: z.number() }), '{a:1}', 'a JSON object'],
  [z.object({ a: z.number() }), '{"a":"1"}', 'at a, '],
  [z.object({ a: z.bigint() }), '{"a":9007199254740993}', 'quotes in JSON'],
  [z.record(z.string(), z.unknown()), '{"a":{"__proto__":{"admin":true}}}', '__proto__'],
  [z.union([z.number(), z.literal('auto')]), 'x', '0.5, or auto'],
  [z.string().refine(async () => true), 'x', 'synchronous'],
  [z.string().transform((text) => BigInt(text)), 'x', 'Cannot convert'],
])('text is refused (%#)', (schema, text, problem) => {
  expect(failure(() => read(schema, text)).problems).toEqual([
    { variable: 'VALUE', message: expect.stringContaining(problem) },
  ]);
});

test.each([undefined, '', ' \t'])('%j takes the default, and never becomes 0', (text) => {
  expect(read(z.number().default(3000), text)).toBe(3000);
  expect(
    read(
      z.number().default(() => 4),
      text,
    ),
  ).toBe(4);
  expect(read(z.number().default(5).nullable(), text)).toBe(5);
  expect(read(z.number().optional(), text)).toBeUndefined();
  expect(read(z.number().nullable(), text)).toBeNull();
  expect(read(z.union([z.number(), z.null()]), text)).toBeNull();
  expect(read(duration().default('30s'), text)).toBe(30_000);
  expect(read(duration().describe('wait').default('1m'), text)).toBe(60_000);
  for (const schema of [z.number(), z.string(), z.coerce.number(), z.coerce.string()]) {
    expect(failure(() => read(schema, text)).message).toContain('VALUE: is required');
  }
});

test('every safe number and every bigint reads back as itself', () => {
  const numbers = fc.double({ min: -(2 ** 53 - 1), max: 2 ** 53 - 1, noNaN: true });
  fc.assert(
    fc.property(numbers, fc.bigInt(), (number, big) => {
      expect(read(z.number(), String(number))).toBe(number + 0);
      expect(read(z.bigint(), String(big))).toBe(big);
    }),
    { seed: 1 },
  );
});

test('z.json() reads JSON, and refuses other text', () => {
  expect(read(z.json(), '{"a":[1,"2"]}')).toEqual({ a: [1, '2'] });
  expect(read(z.json().optional(), '5')).toBe(5);
  expect(failure(() => read(z.json(), '{a:1}')).message).toContain('expected JSON');
});

test('z.coerce does not loosen the conversion under catch or inside JSON', () => {
  expect(failure(() => read(z.coerce.boolean().catch(false), 'flase')).message).toContain(
    'boolean',
  );
  const limits = z.object({ on: z.coerce.boolean(), size: z.coerce.number() });
  expect(read(limits, '{"on":"false","size":"8"}')).toEqual({ on: false, size: 8 });
  expect(failure(() => read(limits, '{"on":true,"size":""}')).message).toContain('decimal');
});

test('a union inside JSON gets the types that JSON lacks', () => {
  const ends = z.array(z.union([z.bigint(), z.date(), z.literal('never')]));
  expect(read(ends, '["1970-01-01","7","never"]')).toEqual([new Date(0), 7n, 'never']);
});
