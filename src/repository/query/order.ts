import { describeValue } from '../../core/errors.js';
import { invalidQuery } from '../errors.js';
import { columnOf, type Layout } from '../table/layout.js';
import { localeChain } from '../table/translatable.js';
import { operand, positionText, type Sql } from './columns.js';

export interface SortKey {
  readonly name: string;
  readonly value: Sql;
  readonly descending: boolean;
  readonly nullable: boolean;
  readonly text: Sql;
  readonly locales: readonly string[] | undefined;
}

/** Always includes the primary key, so that no two rows tie. */
export function sortKeys(layout: Layout, orderBy: unknown = []): SortKey[] {
  const keys = new Map<string, SortKey>();
  const add = (name: string, descending: boolean) => {
    const field = columnOf(layout, name);
    if (field.kind === 'json') throw invalidQuery(`the JSON column "${name}" has no order.`);
    if (keys.has(name)) return;
    const locales = field.translations && localeChain(field.translations);
    const [value, text] = [operand(field), positionText(field)];
    // A table may hold NULLs that its definition does not expect.
    const nullable = field.nullable || !layout.primaryKey.some(({ key }) => key === name);
    keys.set(name, { name, value, text, descending, nullable, locales });
  };
  let descending = false;
  for (const key of Array.isArray(orderBy) ? orderBy : [orderBy]) {
    if (typeof key !== 'string') {
      throw invalidQuery(`orderBy expects column names, got ${describeValue(key)}.`);
    }
    descending = key.startsWith('-');
    add(descending ? key.slice(1) : key, descending);
  }
  for (const { key } of layout.primaryKey) add(key, descending);
  return [...keys.values()];
}
