import { toPlain } from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';

const loose = z.looseObject({ id: z.int() });
const stored = { id: 1, secret: 's' };
const shown = { id: 1 };
const tagged = (kind, shape) => z.looseObject({ kind: z.literal(kind), ...shape });

test.each([
  ['nullable', loose.nullable(), stored, shown],
  ['lazy', z.lazy(() => loose), stored, shown],
  ['transform', loose.transform((value) => ({ ...value, n: 2 })), stored, { id: 1, n: 2 }],
  ['union', z.union([z.null(), z.looseObject({ secret: z.int() }), loose]), stored, shown],
  ['strict union', z.union([z.null(), z.strictObject({ id: z.int() })]), stored, shown],
  [
    'discriminated union',
    z.discriminatedUnion('kind', [tagged('a', { secret: z.string() }), tagged('b', loose.shape)]),
    { kind: 'b', ...stored },
    { kind: 'b', ...shown },
  ],
  ['record', z.record(z.string(), loose), { a: stored }, { a: shown }],
  ['tuple', z.tuple([z.string(), loose], loose), ['a', stored, stored], ['a', shown, shown]],
  [
    'intersection',
    z.looseObject({ a: loose }).and(z.looseObject({ a: z.object({ n: z.int() }) })),
    { a: { ...stored, n: 2 }, secret: 's' },
    { a: { id: 1, n: 2 } },
  ],
  ['preprocess', z.preprocess((list) => list[0], loose), [stored], shown],
])('an unnamed field does not leave through a %s', (_, schema, value, expected) => {
  expect(toPlain({ value }, z.object({ value: schema }))).toEqual({ value: expected });
});
