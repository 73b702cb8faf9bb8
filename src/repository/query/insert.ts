import { type OnConflictBuilder, sql } from 'kysely';
import { RepositoryError } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Fields, Layout } from '../table/layout.js';
import { selection } from './columns.js';
import { plainQuery } from './plain-query.js';
import { readRow } from './rows.js';
import { MOST_SLUG_TRIES, slugProposer } from './slugs.js';
import type { Source } from './source.js';
import { type Facts, fillers, withFacts } from './stamps.js';
import { toParameters } from './values.js';

const MOST_PARAMETERS = 65_535;
/** Keeps short the time that building one statement blocks the event loop. */
const MOST_ROWS = 2_000;

const chunkSize = ({ layout }: Source) =>
  Math.min(MOST_ROWS, Math.floor(MOST_PARAMETERS / layout.columns.size));

/** Stored JSON that fails its schema must not leave a write behind a rejection. */
export function readsUncheckedJson({ columns }: Layout, written: Fields): boolean {
  for (const { key, family } of columns.values()) {
    if (!family && written[key] === undefined) return true;
  }
  return false;
}

/** Inserts all of the parsed rows or none, and returns them in the order given. */
export async function insert(source: Source, rows: readonly Fields[]): Promise<Fields[]> {
  const { db, layout } = source;
  const { slug } = layout;
  if (rows.length === 0) return [];
  return await withFacts(source, (facts) => {
    const run = () =>
      slug ? insertWithSlugs(source, facts, rows, slug) : insertChunks(source, facts, rows);
    const isOneWrite = rows.length <= (slug ? 1 : chunkSize(source));
    const isChecked = !rows.some((row) => readsUncheckedJson(layout, row));
    return isOneWrite && isChecked ? run() : db.session(run);
  });
}

export function inserting({ db, layout }: Source, facts: Facts, rows: readonly Fields[]) {
  // Naming the key keeps the statement valid for a row that has nothing but defaults.
  const filled = { [layout.primaryKey[0].name]: sql`default`, ...fillers(layout, facts) };
  return plainQuery(db)
    .insertInto(layout.name)
    .values(rows.map((row) => ({ ...filled, ...toParameters(layout, row) })))
    .returning(selection(layout));
}

/** The condition also finds a unique index that covers only the rows that are not deleted. */
export function conflictOn(
  conflict: OnConflictBuilder<Record<string, Fields>, string>,
  { deletedAt }: Layout,
  fields: readonly Field[],
) {
  const target = conflict.columns(fields.map(({ name }) => name));
  return deletedAt ? target.where(sql<boolean>`${sql.id(deletedAt.name)} is null`) : target;
}

async function insertChunks(
  source: Source,
  facts: Facts,
  rows: readonly Fields[],
  skipTaken?: Field,
) {
  const { layout } = source;
  const size = chunkSize(source);
  const stored: Fields[] = [];
  for (let start = 0; start < rows.length; start += size) {
    let query = inserting(source, facts, rows.slice(start, start + size));
    if (skipTaken)
      query = query.onConflict((on) => conflictOn(on, layout, [skipTaken]).doNothing());
    for (const row of await query.execute()) stored.push(readRow(source, row, true));
  }
  return stored;
}

/** The unique index decides who gets a slug. Losing is no SQL error, so an open session goes on. */
async function insertWithSlugs(source: Source, facts: Facts, rows: readonly Fields[], slug: Field) {
  const { key } = slug;
  const stored = new Map<Fields, Fields>();
  const named = rows.filter((row) => row[key] !== undefined);
  for (const [index, row] of (await insertChunks(source, facts, named)).entries()) {
    stored.set(named[index] as Fields, row);
  }
  const propose = slugProposer(source.layout);
  for (let tries = 0; stored.size < rows.length; tries++) {
    if (tries === MOST_SLUG_TRIES) {
      const problem = `"${source.layout.name}" skipped the row under every slug that was tried.`;
      throw new RepositoryError('INVALID_INPUT', problem);
    }
    const waiting = rows.filter((row) => !stored.has(row));
    const bySlug = new Map(waiting.map((row) => [propose(row, tries), row]));
    const attempts = [...bySlug].map(([text, row]) => ({ ...row, [key]: text }));
    const inserted = await insertChunks(source, facts, attempts, slug);
    for (const [at, row] of inserted.entries()) {
      const owner =
        inserted.length === waiting.length ? waiting[at] : bySlug.get(row[key] as string);
      if (!owner) throw changedSlug(source.layout, slug);
      stored.set(owner, row);
    }
  }
  return rows.map((row) => stored.get(row) as Fields);
}

function changedSlug({ name }: Layout, { key }: Field): RepositoryError {
  const problem = `The database changed a slug of "${name}", as a trigger may. Define "${key}" with column(schema).hasDefault().`;
  return new RepositoryError('INVALID_ROW', problem);
}
