import { safeParse } from '../../validation/bounded/parse.js';
import { invalidFields, issuesOf } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Family } from '../table/families.js';
import type { Fields } from '../table/layout.js';
import { ownerOf } from './plain-query.js';
import type { Source } from './source.js';

type Origin = Pick<Source, 'db' | 'layout'>;

const UNEXPECTED_NULL =
  'A column holds NULL where its schema does not allow it. Make the schema nullable';
const ROUNDED_JSON =
  'Stored JSON has a number past 2^53, which may have lost digits. Do not write it back: store such numbers as text';

function warn({ db, layout }: Origin, { key }: Field, message: string): void {
  ownerOf(db).warn(message, { table: layout.name, field: key });
}

/** Gives a row from the driver the types of its definition, in place, or refuses it. */
export function readRow(origin: Origin, row: Fields, wasWritten = false): Fields {
  for (const field of origin.layout.columns.values()) {
    const { key, family } = field;
    const stored = row[key];
    if (stored === null && field.nullable) continue;
    if (stored === null && family) {
      warn(origin, field, UNEXPECTED_NULL);
      continue;
    }
    const value = family ? readValue(origin, field, family, stored) : readJson(origin, field, row);
    if (value === undefined) reportMisfit(origin, field, wasWritten);
    else row[key] = value;
  }
  return row;
}

function readValue(origin: Origin, field: Field, family: Family, stored: unknown): unknown {
  if (!field.isArray) return family.read(stored);
  if (!Array.isArray(stored)) return undefined;
  if (!field.hasNullItems && stored.includes(null)) warn(origin, field, UNEXPECTED_NULL);
  const items = stored.map((item) => (item === null ? null : family.read(item)));
  return items.includes(undefined) ? undefined : items;
}

function hasHugeNumber(value: unknown): boolean {
  const waiting = [value];
  for (const part of waiting) {
    if (typeof part === 'number' && Math.abs(part) > Number.MAX_SAFE_INTEGER) return true;
    if (typeof part === 'object' && part !== null)
      for (const inner of Object.values(part)) waiting.push(inner);
  }
  return false;
}

function readJson(origin: Origin, field: Field, row: Fields): unknown {
  const { name, primaryKey } = origin.layout;
  const { key, schema } = field;
  if (hasHugeNumber(row[key])) warn(origin, field, ROUNDED_JSON);
  const result = safeParse(schema, row[key]);
  if (result.success) return result.data ?? null;
  // Another kind of key may be personal, such as an address.
  const id = primaryKey[0].kind === 'id' ? `row ${row[primaryKey[0].key]}` : 'a row';
  throw invalidFields('INVALID_ROW', `JSON in ${id} of "${name}"`, issuesOf(result.error, key));
}

/** A write may have committed by now, so rejecting would have its caller repeat it. */
function reportMisfit(origin: Origin, field: Field, wasWritten: boolean): void {
  const message = `The stored value cannot be read as ${field.type} without loss. Name the column's own type, as in column(z.string(), 'date'). checkTables() tells which it is`;
  const issues = [{ path: [field.key], message }];
  if (!wasWritten) throw invalidFields('INVALID_ROW', `row of "${origin.layout.name}"`, issues);
  warn(origin, field, message);
}
