import type { z } from 'zod';
import { isRecord, refuse, rule } from '../core/options.js';
import { safeParse } from '../validation/bounded/parse.js';
import { invalidFields, invalidQuery, issuesOf, quoted } from './errors.js';
import { prune } from './prune.js';
import type { Flat } from './table/types.js';

export const objectSchemaRule = rule.check<z.ZodObject>(
  'a z.object()',
  (given) => (given as z.ZodType | undefined)?._zod?.def.type === 'object',
);

/** The fields of `row` that `schema` names, at any depth, after `overrides` replaced or added some. */
export function toPlain<Schema extends z.ZodObject>(
  row: object,
  schema: Schema,
  overrides?: Partial<z.input<Schema>>,
): z.output<Schema>;
/** The listed fields of `row`, then `overrides`. */
export function toPlain<
  Given extends object,
  Name extends keyof Given,
  Overrides extends object = Record<never, never>,
>(
  row: Given,
  fields: readonly Name[],
  overrides?: Overrides,
): Flat<Omit<Pick<Given, Name>, keyof Overrides> & Overrides>;
export function toPlain(row: object, shape: unknown, overrides?: object): unknown {
  if (!isRecord(row)) refuse('row', 'an object', row);
  if (Array.isArray(shape)) {
    const entries = shape.map((name) => {
      if (Object.hasOwn(row, name)) return [name, row[name]];
      throw invalidQuery(`the row has no field ${quoted(String(name))}.`);
    });
    return { ...Object.fromEntries(entries), ...overrides };
  }
  const schema = objectSchemaRule(shape, 'schema');
  const result = safeParse(schema, prune(schema, { ...row, ...overrides }, 'in'));
  if (result.success) return prune(schema, result.data, 'out');
  throw invalidFields('INVALID_ROW', 'row for its response schema', issuesOf(result.error));
}
