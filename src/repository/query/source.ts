import { type RawBuilder, sql } from 'kysely';
import { describeValue } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import type { Database } from '../../database/index.js';
import { invalidQuery } from '../errors.js';
import type { Fields, Layout } from '../table/layout.js';
import { refOf, type Sql } from './columns.js';
import { compileFilter } from './filter.js';

/** A table on a database, and which of its rows are visible. */
export interface Source {
  readonly db: Database<Record<string, Fields>>;
  readonly layout: Layout;
  readonly rows: 'live' | 'deleted' | 'all';
}

export type Predicate = RawBuilder<boolean>;

export function whereOf(source: Source, filter: unknown): Predicate {
  return visible(source, compileFilter(source.layout, filter).predicate);
}

/** For an update or a delete, where a filter that came out empty would hit the whole table. */
export function narrowWhereOf(source: Source, filter: unknown): Predicate {
  const { predicate, matches } = compileFilter(source.layout, filter);
  if (matches !== 'all') return visible(source, predicate);
  const [{ key }] = source.layout.primaryKey;
  throw invalidQuery(
    `the filter is empty, or matches any row. To mean every row, pass { ${key}: { isNull: false } }.`,
  );
}

/** The values of the primary key's columns, unchecked. */
export function keyValues(
  { name, columns, primaryKey, keyIsList }: Layout,
  id: unknown,
): unknown[] {
  if (primaryKey.length === 1 && !(keyIsList && isRecord(id))) return [id];
  const keys = primaryKey.map(({ key }) => key);
  const isIn = (key: string) => Object.hasOwn(id as object, key);
  // A further field would look like a condition, and be ignored. A whole row does not.
  const isKey = isRecord(id) && keys.every(isIn) && Object.keys(id).length === keys.length;
  if (isKey || (isRecord(id) && [...columns.keys()].every(isIn))) return keys.map((key) => id[key]);
  throw invalidQuery(
    `a key of "${name}" is an object of exactly ${keys.join(' and ')}, got ${describeValue(id)}.`,
  );
}

export function idOf({ primaryKey }: Layout, row: Fields): unknown {
  if (primaryKey.length === 1) return row[primaryKey[0].key];
  return Object.fromEntries(primaryKey.map(({ key }) => [key, row[key]]));
}

/** Wrapped in `eq`, so that an object passed as an id is never read as operators. */
export function byId({ layout }: Source, id: unknown): Fields {
  const values = keyValues(layout, id);
  return Object.fromEntries(layout.primaryKey.map(({ key }, at) => [key, { eq: values[at] }]));
}

function visible({ layout, rows }: Source, predicate: Sql): Predicate {
  if (!layout.deletedAt || rows === 'all') return predicate as Predicate;
  const test = sql.raw(rows === 'live' ? 'is null' : 'is not null');
  return sql`${predicate} and ${refOf(layout.deletedAt)} ${test}`;
}
