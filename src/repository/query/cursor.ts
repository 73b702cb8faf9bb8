import { createHash } from 'node:crypto';
import { type RawBuilder, sql } from 'kysely';
import { RepositoryError } from '../errors.js';
import type { Sql } from './columns.js';
import { anyOf } from './compare.js';
import type { SortKey } from './order.js';
import type { Predicate } from './source.js';

const VERSION = '1';

type Position = readonly (string | null)[];

/** A row's sort values as PostgreSQL prints them, since a `Date` would drop microseconds. */
export function positionOf(keys: readonly SortKey[]): RawBuilder<string> {
  return sql`to_jsonb(array[${sql.join(keys.map(({ text }) => text))}])::text`;
}

/** The checksum ties a cursor to its table and order, and catches edits. It is not a signature. */
export function encodeCursor(table: string, keys: readonly SortKey[], position: string): string {
  const order = keys.map(({ name, descending, locales }) => [name, descending, locales]);
  const checksum = createHash('sha256').update(JSON.stringify([table, order, position]));
  const body = Buffer.from(position).toString('base64url');
  return `${VERSION}.${body}.${checksum.digest('base64url').slice(0, 12)}`;
}

/** The rows past a cursor, as ranges in their order. Joined by `or`, no index could start at one. */
export function rangesAfter(table: string, keys: readonly SortKey[], cursor: unknown): Predicate[] {
  const body = typeof cursor === 'string' ? cursor.split('.', 2)[1] : undefined;
  const text = Buffer.from(body ?? '', 'base64url').toString();
  const position = encodeCursor(table, keys, text) === cursor ? parsePosition(text) : undefined;
  if (position?.length !== keys.length) throw invalidCursor();
  return keys.reduceRight<Predicate[]>(
    (onTie, key, index) => beyond(key, position[index] ?? null, anyOf(onTie)),
    [],
  );
}

export function invalidCursor(): RepositoryError {
  return new RepositoryError(
    'INVALID_CURSOR',
    'The cursor is damaged, or belongs to another table or order. Start from the first page.',
  );
}

function parsePosition(text: string): Position | undefined {
  try {
    const values: unknown = JSON.parse(text);
    const isValue = (value: unknown) => value === null || typeof value === 'string';
    return Array.isArray(values) && values.every(isValue) ? values : undefined;
  } catch {
    return undefined;
  }
}

/** PostgreSQL sorts null above every value. The outer bound is there for an index to start from. */
function beyond(key: SortKey, last: string | null, onTie: Sql): Predicate[] {
  const { value, descending, nullable } = key;
  if (last === null) {
    return descending
      ? [sql`(${value} is not null or ${onTie})`]
      : [sql`(${value} is null and ${onTie})`];
  }
  // With no cast, it takes the column's own type, and so is compared as the column is sorted.
  const bound = sql`${last}`;
  const past = sql.raw(descending ? '<' : '>');
  const later = sql<boolean>`(${value} ${past}= ${bound} and (${value} ${past} ${bound} or ${onTie}))`;
  return nullable && !descending ? [later, sql`${value} is null`] : [later];
}
