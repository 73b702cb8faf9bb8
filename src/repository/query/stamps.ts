// The few values that depend on how a table was really made.
import { sql } from 'kysely';
import { getOrCreate } from '../../core/maps.js';
import { type ColumnFacts, readColumns } from '../catalog/read.js';
import type { Field } from '../table/column-spec.js';
import type { Fields, Layout } from '../table/layout.js';
import { NOW } from '../table/pieces.js';
import { ownerOf, plainQuery } from './plain-query.js';
import type { Source } from './source.js';
import { toParameter } from './values.js';

/** By the name of the column. */
export type Facts = ReadonlyMap<string, ColumnFacts> | undefined;

/** By database, then by table. */
const known = new WeakMap<object, WeakMap<object, Facts>>();

const isStamp = ({ kind }: Field) => kind === 'timestamp';
const mayBeJsonNull = ({ kind, nullable, filled, sqlNull }: Field) =>
  kind === 'json' && nullable && !filled && !sqlNull;

/** Asks the catalog at a table's first write that needs it, and again after one has failed. */
export async function withFacts<Result>(
  { db, layout }: Source,
  write: (facts: Facts) => Promise<Result>,
): Promise<Result> {
  const { name, columns } = layout;
  const tables = getOrCreate(known, ownerOf(db).key, () => new WeakMap());
  if (!tables.has(columns)) {
    const isNeeded = [...columns.values()].some((field) => isStamp(field) || mayBeJsonNull(field));
    tables.set(columns, isNeeded ? await readColumns(plainQuery(db), name) : undefined);
  }
  try {
    return await write(tables.get(columns));
  } catch (error) {
    const { code } = Object(error);
    if (code === 'NOT_NULL_VIOLATION' || code === 'QUERY_FAILED') tables.delete(columns);
    throw error;
  }
}

const hasNoZone = (facts: Facts, { name }: Field) =>
  /^(date|timestamp(\(\d\))?)$/.test(facts?.get(name)?.type ?? '');

/** The server would put its own zone's time in a column without one, so there it is this process's. */
export function now(facts: Facts, field: Field, date = new Date()): unknown {
  return hasNoZone(facts, field) ? toParameter(field, date) : sql.raw(NOW);
}

export function updateStamp({ updatedAt }: Layout, facts: Facts): Fields {
  return updatedAt ? { [updatedAt.name]: now(facts, updatedAt) } : {};
}

/** Values for the columns that a new row may leave out, but that the database does not fill. */
export function fillers({ columns }: Layout, facts: Facts): Fields {
  const values: Fields = {};
  const date = new Date();
  for (const field of columns.values()) {
    const { hasDefault = false, notNull = true } = facts?.get(field.name) ?? {};
    if (isStamp(field) && field.filled && (!hasDefault || hasNoZone(facts, field))) {
      values[field.name] = now(facts, field, date);
    } else if (mayBeJsonNull(field) && notNull && !hasDefault) {
      values[field.name] = toParameter(field, null);
    }
  }
  return values;
}
