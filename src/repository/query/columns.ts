// The SQL that stands for a column, and for the values that it is compared with.
import { type AliasedRawBuilder, type RawBuilder, sql } from 'kysely';
import { getOrCreate } from '../../core/maps.js';
import type { Field } from '../table/column-spec.js';
import { type Family, FLOAT } from '../table/families.js';
import type { Layout } from '../table/layout.js';
import { localeChain } from '../table/translatable.js';

export type Sql = RawBuilder<unknown>;

export const refOf = ({ ref }: Field): Sql => sql.raw(ref);

/** What filters and orders look at: for a translatable column, its text in the ambient locale. */
export function operand(field: Field): Sql {
  if (!field.translations) return refOf(field);
  const texts = localeChain(field.translations).map(
    (locale) => sql`nullif(${refOf(field)} ->> ${sql.lit(locale)}, '')`,
  );
  return sql`coalesce(${sql.join(texts)})`;
}

/** The driver reads no array of an enum or an extension's type, and char(n) would pad an enum's value. */
function selected({ ref, family, isArray, labels }: Field): string {
  if (isArray) return `${ref}::text[]`;
  return family?.select?.(ref) ?? (labels ? `${ref}::text` : ref);
}

/** A value as text that the server reads back exactly, for a cursor. */
export function positionText(field: Field): Sql {
  const { ref, family, isArray } = field;
  if (isArray) return sql.raw(`${ref}::text`);
  return family === FLOAT ? sql.raw(selected(field)) : sql`to_jsonb(${operand(field)}) #>> '{}'`;
}

const selections = new WeakMap<object, readonly AliasedRawBuilder<unknown, string>[]>();

/** Named one by one, so that a column which the definition lacks never shows up in a row. */
export function selection({ columns }: Layout): readonly AliasedRawBuilder<unknown, string>[] {
  return getOrCreate(selections, columns, () =>
    Array.from(columns.values(), (field) => sql.raw(selected(field)).as(field.key)),
  );
}

export const toDriver = (family: Family, value: unknown): unknown =>
  value !== null && family.write ? family.write(value) : value;

/**
 * A value, or with `'[]'` a list, to compare with `column`. PostgreSQL gives a parameter the type that
 * the branches of a CASE have in common, and drops the dead ones before it looks for an index.
 */
export function parameter(family: Family, column: Sql, value: unknown, list: '' | '[]' = ''): Sql {
  if (family.cast) return sql`${value}::${sql.raw(family.cast + list)}`;
  if (!family.atLeast) return sql`${value}`;
  const sample = list ? sql`array[${column}]` : column;
  const least = sql.raw(family.atLeast + list);
  return sql`(case when false then ${sample} when false then null::${least} else ${value} end)`;
}
