import type { CompiledQuery } from 'kysely';
import { getOrCreate } from '../../core/maps.js';
import { invalidQuery } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Fields, Layout } from '../table/layout.js';
import { selection } from './columns.js';
import { loadIncludes, planIncludes } from './include.js';
import type { QueryOptions } from './options.js';
import { plainQuery, withoutPlugins } from './plain-query.js';
import { matching } from './read.js';
import { readRow } from './rows.js';
import { byId, keyValues, type Source } from './source.js';

/** By table, then by what else the SQL depends on. */
const statements = new WeakMap<object, Map<string, CompiledQuery<Fields>>>();

export async function get(
  source: Source,
  id: unknown,
  { include, lock = false }: QueryOptions,
): Promise<Fields | null> {
  const { db, layout } = source;
  const plan = planIncludes(layout, include);
  const { rows } = await plainQuery(db).executeQuery(statementFor(source, id, lock));
  refuseAmbiguous(layout, rows.length);
  if (!rows[0]) return null;
  const row = readRow(source, rows[0]);
  if (plan.length > 0) await loadIncludes(db, rows, plan);
  return row;
}

/** Each such value is one parameter of the same SQL. */
function isOrdinary({ family, labels }: Field, value: unknown): boolean {
  return !labels && !family?.atLeast && family?.accepts(value) === true;
}

/** Building the query would cost more than the rest of the read. A user's plugins must see each one. */
function statementFor(source: Source, id: unknown, lock: boolean): CompiledQuery<Fields> {
  const { db, layout, rows } = source;
  const compile = () => {
    const query = matching(source, byId(source, id)).select(selection(layout));
    return (lock ? query.forNoKeyUpdate() : query).compile();
  };
  const parameters = keyValues(layout, id);
  const isUsual = layout.primaryKey.every((field, at) => isOrdinary(field, parameters[at]));
  if (!isUsual || !withoutPlugins(db.query)) return compile();
  const variants = getOrCreate(statements, layout.columns, () => new Map());
  const known = getOrCreate(variants, lock ? `${rows} locked` : rows, compile);
  return { ...known, parameters };
}

/** A Date stands for its whole millisecond, in which a key may have several values. */
export const mayBeAmbiguous = (key: readonly Field[]): boolean =>
  key.some(({ family }) => family?.zone);

export function refuseAmbiguous(
  layout: Layout,
  rows: number,
  key: readonly Field[] = layout.primaryKey,
): void {
  if (rows <= 1 || !mayBeAmbiguous(key)) return;
  throw invalidQuery(
    `the key does not tell the rows of "${layout.name}" apart, since a Date has no microseconds. Define its column with z.iso.datetime({ offset: true }).`,
  );
}
