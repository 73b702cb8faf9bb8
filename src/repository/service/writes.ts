// A service's writes with their hooks. Each runs inside a session.
import { isRecord } from '../../core/options.js';
import { notFound } from '../errors.js';
import { get } from '../query/get.js';
import { insert } from '../query/insert.js';
import { select } from '../query/read.js';
import { idOf, narrowWhereOf, type Source } from '../query/source.js';
import { parseNewRow } from '../query/values.js';
import { deletable, removeMany, update, updateMany } from '../query/write.js';
import type { Fields } from '../table/layout.js';
import type { Settings } from './settings.js';

export interface Service {
  readonly source: Source;
  readonly settings: Settings;
}

/** The repository checks the result against the table. */
export function amended(values: Fields, more: unknown): Fields {
  return isRecord(more) ? { ...values, ...more } : values;
}

export async function lockRow(source: Source, id: unknown): Promise<Fields> {
  const row = await get(source, id, { lock: true });
  if (!row) throw notFound(source.layout.name);
  return row;
}

/** In key order, so that two bulk writes do not deadlock. */
function lockRows(source: Source, filter: unknown): Promise<Fields[]> {
  narrowWhereOf(source, filter);
  return select(source, filter, { lock: true });
}

/** With `isList`, an issue's path starts with the row's place. */
export async function createRows({ source, settings }: Service, inputs: Fields[], isList: boolean) {
  const { validate, beforeCreate, afterCreate } = settings;
  const parsed: Fields[] = [];
  for (const [at, values] of inputs.entries()) {
    await validate?.(values);
    const row = amended(values, await beforeCreate?.(values));
    parsed.push(parseNewRow(source.layout, row, ...(isList ? [at] : [])));
  }
  const rows = await insert(source, parsed);
  for (const row of afterCreate ? rows : []) source.db.afterCommit(() => afterCreate?.(row));
  return rows;
}

export async function updateRow(
  service: Service,
  current: Fields,
  changes: Fields,
  newSlug = false,
) {
  const { source } = service;
  const { validate, beforeUpdate, afterUpdate } = service.settings;
  const id = idOf(source.layout, current);
  await validate?.(changes, current);
  const more = await beforeUpdate?.(changes, current);
  const row = await update(source, id, amended(changes, more), newSlug);
  if (afterUpdate) source.db.afterCommit(() => afterUpdate(row, current));
  return row;
}

export async function updateRows(service: Service, filter: unknown, changes: Fields) {
  const { validate, beforeUpdate, afterUpdate } = service.settings;
  if (!validate && !beforeUpdate && !afterUpdate)
    return updateMany(service.source, filter, changes);
  const rows = await lockRows(service.source, filter);
  if (Object.keys(changes).length === 0) return 0;
  // A copy each, since a hook may edit what it is given.
  for (const current of rows) await updateRow(service, current, { ...changes });
  return rows.length;
}

export async function deleteRows(service: Service, filter: unknown, force: boolean) {
  const { source, settings } = service;
  if (!settings.beforeDelete && !settings.afterDelete) return removeMany(source, filter, force);
  const rows = await lockRows(deletable(source, force), filter);
  await deleteLocked(service, rows, force);
  return rows.length;
}

/** All hooks come first, so that rows which refer to each other can go in one statement. */
export async function deleteLocked({ source, settings }: Service, rows: Fields[], force: boolean) {
  const { beforeDelete, afterDelete } = settings;
  const filters = filtersFor(source.layout, rows);
  for (const row of rows) await beforeDelete?.(row);
  for (const filter of filters) await removeMany(source, filter, force);
  for (const row of afterDelete ? rows : []) source.db.afterCommit(() => afterDelete?.(row));
}

const KEYS_IN_FILTER = 1000;

/** Not the caller's filter, which by now may match rows that no hook has seen. */
function filtersFor(layout: Source['layout'], rows: readonly Fields[]): Fields[] {
  const [{ key }, second] = layout.primaryKey;
  const ids = rows.map((row) => idOf(layout, row));
  if (!second) return [{ [key]: { in: ids } }];
  return Array.from({ length: Math.ceil(ids.length / KEYS_IN_FILTER) }, (_, at) => ({
    $or: ids.slice(at * KEYS_IN_FILTER, (at + 1) * KEYS_IN_FILTER),
  }));
}
