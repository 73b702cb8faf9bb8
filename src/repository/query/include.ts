import { type Kysely, sql } from 'kysely';
import { isRecord } from '../../core/options.js';
import { invalidQuery, quoted } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Family } from '../table/families.js';
import { type Fields, type Layout, type Link, targetOf } from '../table/layout.js';
import { refOf, type Sql, selection, toDriver } from './columns.js';
import { DEEPEST } from './filter.js';
import { plainQuery } from './plain-query.js';
import { readRow } from './rows.js';
import { type Predicate, type Source, whereOf } from './source.js';

export interface Inclusion {
  readonly name: string;
  readonly link: Link;
  readonly nested: readonly Inclusion[];
}

type Handle = Kysely<Record<string, Fields>>;
type Key = readonly unknown[];

/** The place of the owner's key in the list that was sent, from 1. No column can have this name. */
const PLACE = '$place';

export function planIncludes(layout: Layout, include: unknown, depth = 0): Inclusion[] {
  if (include === undefined) return [];
  if (!isRecord(include)) throw invalidQuery('include expects an object, such as { posts: true }.');
  if (depth > DEEPEST) throw invalidQuery(`include may be nested ${DEEPEST} levels deep.`);
  return Object.entries(include).flatMap(([name, given]) => {
    const link = layout.links.get(name);
    if (!link) throw invalidQuery(`"${layout.name}" has no relation ${quoted(name)}.`);
    if (given === undefined) return [];
    const nested = given === true ? [] : planIncludes(targetOf(layout, link), given, depth + 1);
    return { name, link, nested };
  });
}

/** Adds the relations to `rows`, with one query for each however many rows there are. */
export async function loadIncludes(
  db: Source['db'],
  rows: readonly Fields[],
  plan: readonly Inclusion[],
): Promise<void> {
  for (const { name, link, nested } of plan) {
    const groups = new Map<string, { key: Key; related: Fields[] }>();
    const groupOfRow = rows.map((row) => {
      const key = link.ownKey.map((field) => toDriver(field.family as Family, row[field.key]));
      if (key.includes(null)) return undefined;
      const text = JSON.stringify(key);
      return groups.get(text) ?? groups.set(text, { key, related: [] }).get(text);
    });
    const places = [...groups.values()];
    const keys = places.map(({ key }) => key);
    const found = keys.length > 0 ? await selectRelated(db, link, keys) : [];
    const related = found.map(({ [PLACE]: place, ...row }) => {
      places[Number(place) - 1]?.related.push(row);
      return readRow({ db, layout: link.target }, row);
    });
    await loadIncludes(db, related, nested);
    rows.forEach((row, at) => {
      const group = groupOfRow[at]?.related ?? [];
      row[name] = link.many ? group : (group[0] ?? null);
    });
  }
}

/** The server pairs rows with keys, since only it knows that 'Ada' is 'ada' in citext. */
function selectRelated(db: Source['db'], link: Link, keys: readonly Key[]): Promise<Fields[]> {
  const { target, targetKey, through } = link;
  const query = plainQuery(db);
  const live = (layout: Layout) => whereOf({ db, layout, rows: 'live' }, {});
  const pairs = through && {
    table: query
      .selectFrom([keyTable(query, link, keys), through.layout.name])
      .select([
        sql`"$keys".place`.as('place'),
        ...through.to.map((field, at) => refOf(field).as(`k${at}`)),
      ])
      .distinct()
      .where(hasKey(through.from))
      .where(live(through.layout))
      .as('$keys'),
  };
  const related = query
    .selectFrom([pairs?.table ?? keyTable(query, link, keys), target.name])
    .select([...selection(target), sql`"$keys".place`.as(PLACE)])
    .where(hasKey(targetKey))
    .where(live(target));
  return target.primaryKey.reduce((all, field) => all.orderBy(refOf(field)), related).execute();
}

/** The keys as a table, with the types of the columns that they are compared with. */
function keyTable(query: Handle, link: Link, keys: readonly Key[]) {
  const fields = link.through?.from ?? link.targetKey;
  const { name } = link.through?.layout ?? link.target;
  const lists = fields.map((field, at): Sql => {
    const values = keys.map((key) => key[at]);
    const cast = field.family?.cast;
    if (cast) return sql`${values}::${sql.raw(cast)}[]`;
    // Only its own type knows whether the spaces are the padding of char(n).
    const isPadded = values.some((value) => typeof value === 'string' && value.endsWith(' '));
    const [table, model] = isPadded ? [link.owner, link.ownKey[at] as Field] : [name, field];
    const sample = query.selectFrom(table).select(sql`array[${refOf(model)}]`.as('sample'));
    return sql`case when false then ${sample} else ${values} end`;
  });
  const names = fields.map((_, at) => `k${at}`).join(', ');
  return sql`unnest(${sql.join(lists)}) with ordinality`.as<'$keys'>(
    sql.raw(`"$keys" (${names}, place)`),
  );
}

function hasKey(fields: readonly Field[]): Predicate {
  const tests = fields.map(({ ref, family }, at) => {
    const key = `"$keys".k${at}`;
    if (!family?.zone) return `${ref} = ${key}`;
    return `${ref} between ${key} and ${key} + interval '999 microseconds'`;
  });
  return sql.raw(tests.join(' and '));
}
