import { sql } from 'kysely';
import type { Fields } from '../table/layout.js';
import { selection } from './columns.js';
import { encodeCursor, invalidCursor, positionOf, rangesAfter } from './cursor.js';
import { loadIncludes, planIncludes } from './include.js';
import { pageSize, type QueryOptions } from './options.js';
import { type SortKey, sortKeys } from './order.js';
import { plainQuery } from './plain-query.js';
import { readRow } from './rows.js';
import { type Source, whereOf } from './source.js';
import type { CursorPage, Page } from './types.js';

/** No column can have this name. */
const POSITION = '$position';

export const matching = (source: Source, filter: unknown) =>
  plainQuery(source.db).selectFrom(source.layout.name).where(whereOf(source, filter));

function ordered(source: Source, filter: unknown, keys: readonly SortKey[]) {
  return keys.reduce(
    (query, { value, descending }) => query.orderBy(value, descending ? 'desc' : 'asc'),
    matching(source, filter).select(selection(source.layout)),
  );
}

export async function select(
  source: Source,
  filter: unknown,
  { include, orderBy, limit, offset, lock }: QueryOptions,
): Promise<Fields[]> {
  const { db, layout } = source;
  const plan = planIncludes(layout, include);
  let query = ordered(source, filter, sortKeys(layout, orderBy));
  if (limit !== undefined) query = query.limit(limit);
  if (offset) query = query.offset(offset);
  // The weaker lock lets other sessions go on adding rows that refer to these.
  if (lock) query = query.forNoKeyUpdate();
  const rows = (await query.execute()).map((row) => readRow(source, row));
  await loadIncludes(db, rows, plan);
  return rows;
}

export async function count(source: Source, filter: unknown): Promise<number> {
  const query = matching(source, filter).select(sql<string>`count(*)`.as('total'));
  return Number((await query.executeTakeFirstOrThrow()).total);
}

export async function exists(source: Source, filter: unknown): Promise<boolean> {
  const query = matching(source, filter).select(sql`1`.as('found'));
  return (await query.limit(1).execute()).length > 0;
}

export async function page(
  source: Source,
  filter: unknown,
  options: QueryOptions,
): Promise<Page<Fields>> {
  const { page = 1 } = options;
  const limit = pageSize(options);
  const items = await select(source, filter, { ...options, limit, offset: (page - 1) * limit });
  const total = await count(source, filter);
  return { items, total, page, pages: Math.ceil(total / limit) };
}

export async function cursorPage(
  source: Source,
  filter: unknown,
  options: QueryOptions,
): Promise<CursorPage<Fields>> {
  const { db, layout } = source;
  const { after = null } = options;
  const limit = pageSize(options);
  const plan = planIncludes(layout, options.include);
  const keys = sortKeys(layout, options.orderBy);
  const all = ordered(source, filter, keys).select(positionOf(keys).as(POSITION));
  const queries =
    after === null ? [all] : rangesAfter(layout.name, keys, after).map((range) => all.where(range));
  let rows: Fields[] = [];
  for (const query of queries) {
    const more = await query
      .limit(limit + 1 - rows.length)
      .execute()
      .catch((error) => {
        // Anyone can compute a checksum. Class 22 is PostgreSQL failing to read a value as its type.
        throw after !== null && error?.sqlState?.startsWith('22') ? invalidCursor() : error;
      });
    rows = rows.concat(more);
    if (rows.length > limit) break;
  }
  const last = rows.length > limit ? rows[limit - 1] : undefined;
  const items = rows.slice(0, limit).map(({ [POSITION]: _, ...row }) => readRow(source, row));
  await loadIncludes(db, items, plan);
  return { items, next: last ? encodeCursor(layout.name, keys, String(last[POSITION])) : null };
}
