import { invalidQuery, notFound } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Fields, Layout } from '../table/layout.js';
import { refOf, selection } from './columns.js';
import { get, mayBeAmbiguous, refuseAmbiguous } from './get.js';
import { readsUncheckedJson } from './insert.js';
import { plainQuery } from './plain-query.js';
import { readRow } from './rows.js';
import { slugOf, withFreeSlug } from './slugs.js';
import { byId, narrowWhereOf, type Predicate, type Source } from './source.js';
import { type Facts, now, updateStamp, withFacts } from './stamps.js';
import { invalidValues, isKey, parseChanges, toParameters } from './values.js';

function updating({ db, layout }: Source, facts: Facts, where: Predicate, values: Fields) {
  return plainQuery(db)
    .updateTable(layout.name)
    .set({ ...values, ...updateStamp(layout, facts) })
    .where(where);
}

async function updateById(source: Source, id: unknown, changes: Fields): Promise<Fields> {
  const { db, layout } = source;
  const where = narrowWhereOf(source, byId(source, id));
  const write = async (facts: Facts) => {
    const query = updating(source, facts, where, toParameters(layout, changes));
    const rows = await query.returning(selection(layout)).execute();
    refuseAmbiguous(layout, rows.length);
    return rows[0] && readRow(source, rows[0], true);
  };
  const mayUndo = readsUncheckedJson(layout, changes) || mayBeAmbiguous(layout.primaryKey);
  const row = await (Object.keys(changes).length === 0
    ? get(source, id, {})
    : withFacts(source, (facts) => (mayUndo ? db.session(() => write(facts)) : write(facts))));
  if (!row) throw notFound(layout.name);
  return row;
}

export async function update(source: Source, id: unknown, given: unknown, newSlug = false) {
  const { db, layout } = source;
  const changes = parseChanges(layout, given);
  if (!newSlug) return await updateById(source, id, changes);
  const slug = slugOf(layout);
  if (isKey(layout, slug)) throw invalidQuery(`"${slug.key}" is in the key, and cannot change.`);
  if (changes[slug.key] !== undefined) {
    throw invalidValues(layout, [{ path: [slug.key], message: 'Leave it out with newSlug' }]);
  }
  return await db.session(async () => {
    const current = await get(source, id, { lock: true });
    if (!current) throw notFound(layout.name);
    const write = (made: Fields) => updateById(source, id, { ...changes, ...made });
    return await withFreeSlug(source, { ...current, ...changes }, write);
  });
}

export async function updateMany(source: Source, filter: unknown, changes: unknown) {
  const values = toParameters(source.layout, parseChanges(source.layout, changes));
  const where = narrowWhereOf(source, filter);
  if (Object.keys(values).length === 0) return 0;
  const result = await withFacts(source, (facts) =>
    updating(source, facts, where, values).executeTakeFirstOrThrow(),
  );
  return Number(result.numUpdatedRows);
}

/** The rows that a delete can reach. */
export function deletable(source: Source, force: boolean): Source {
  return force && source.rows === 'live' ? { ...source, rows: 'all' } : source;
}

export async function removeMany(source: Source, filter: unknown, force = false): Promise<number> {
  const { name, deletedAt } = source.layout;
  const where = narrowWhereOf(deletable(source, force), filter);
  if (!deletedAt || force) {
    const query = plainQuery(source.db).deleteFrom(name).where(where);
    return Number((await query.executeTakeFirstOrThrow()).numDeletedRows);
  }
  const result = await withFacts(source, (facts) =>
    updating(source, facts, where, { [deletedAt.name]: now(facts, deletedAt) })
      .where(refOf(deletedAt), 'is', null)
      .executeTakeFirstOrThrow(),
  );
  return Number(result.numUpdatedRows);
}

export async function remove(source: Source, id: unknown, force = false): Promise<boolean> {
  const filter = byId(source, id);
  const run = async () => {
    const count = await removeMany(source, filter, force);
    refuseAmbiguous(source.layout, count);
    return count > 0;
  };
  return await (mayBeAmbiguous(source.layout.primaryKey) ? source.db.session(run) : run());
}

export function restore(source: Source, id: unknown): Promise<Fields> {
  return updateById({ ...source, rows: 'deleted' }, id, { [deletedAtOf(source.layout).key]: null });
}

export function deletedAtOf({ name, deletedAt }: Layout): Field {
  if (!deletedAt) throw invalidQuery(`"${name}" has no softDelete().`);
  return deletedAt;
}
