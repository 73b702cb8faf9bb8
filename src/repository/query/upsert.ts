import { sql } from 'kysely';
import { invalidQuery, RepositoryError } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import { columnOf, type Fields, type Layout } from '../table/layout.js';
import { refOf } from './columns.js';
import { mayBeAmbiguous, refuseAmbiguous } from './get.js';
import { conflictOn, inserting } from './insert.js';
import type { QueryOptions } from './options.js';
import { count } from './read.js';
import { readRow } from './rows.js';
import { withFreeSlug } from './slugs.js';
import type { Source } from './source.js';
import { type Facts, updateStamp, withFacts } from './stamps.js';
import { invalidValues, isKey, parseNewRow } from './values.js';

export async function upsert(
  source: Source,
  given: unknown,
  options: QueryOptions,
): Promise<Fields> {
  const { db, layout } = source;
  const row = parseNewRow(layout, given);
  const on = identifying(layout, row, options.on);
  // A default is for a new row. It must not replace what an existing one holds.
  const taken = (options.update ?? Object.keys(row))
    .map((key) => columnOf(layout, key))
    .filter(
      ({ key }) => Object.hasOwn(given as Fields, key) && (given as Fields)[key] !== undefined,
    )
    .filter((field) => !isKey(layout, field) && !on.includes(field));
  return await withFacts(source, (facts) => {
    const write = async (slug?: Fields) => {
      const changes = changesOf(layout, facts, on, taken);
      const [stored] = await inserting(source, facts, [{ ...row, ...slug }])
        .onConflict((conflict) => conflictOn(conflict, layout, on).doUpdateSet(changes))
        .execute();
      if (!stored)
        throw new RepositoryError(
          'INVALID_INPUT',
          `A trigger of "${layout.name}" skipped the row.`,
        );
      readRow(source, stored, true);
      if (mayBeAmbiguous(on)) {
        const same = Object.fromEntries(on.map(({ key }) => [key, { eq: stored[key] }]));
        refuseAmbiguous(layout, await count({ ...source, rows: 'live' }, same), on);
      }
      return stored;
    };
    if (layout.slug && row[layout.slug.key] === undefined) return withFreeSlug(source, row, write);
    const keepsJson = [...layout.columns.values()].some(
      (one) => !one.family && !taken.includes(one),
    );
    return keepsJson || mayBeAmbiguous(on) ? db.session(() => write()) : write();
  });
}

/** Without their values no row could be found, and each call would add one. */
function identifying(layout: Layout, row: Fields, keys: readonly string[] | undefined) {
  const fields = keys?.map((key) => columnOf(layout, key)) ?? layout.primaryKey;
  if (fields.length === 0) throw invalidQuery('on expects at least one field.');
  const isMissing = ({ key, filled }: Field) => row[key] == null && filled?.by !== 'generation';
  const message = 'Required, since upsert finds the row by it';
  const issues = fields.filter(isMissing).map(({ key }) => ({ path: [key], message }));
  if (issues.length > 0) throw invalidValues(layout, issues);
  return fields;
}

function changesOf(layout: Layout, facts: Facts, on: readonly Field[], taken: readonly Field[]) {
  const changes: Fields = taken.length > 0 ? updateStamp(layout, facts) : {};
  for (const { name } of taken) changes[name] = sql.id('excluded', name);
  if (layout.deletedAt) changes[layout.deletedAt.name] = null;
  if (Object.keys(changes).length > 0) return changes;
  // DO NOTHING would return no row. An identity may refuse even its own value.
  const fields = [...on, ...layout.columns.values()];
  const same = fields.find(({ filled }) => !filled || filled.by === 'default') ?? (on[0] as Field);
  return { [same.name]: refOf(same) };
}
