import { Warnings } from '../../log/warnings.js';
import { invalidFields, issuesOf } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Family } from '../table/families.js';
import type { Fields, Layout } from '../table/layout.js';

const UNEXPECTED_NULL =
  'A column holds NULL where its schema does not allow it. Make the schema nullable';
const ROUNDED_JSON =
  'Stored JSON has a number past 2^53, which may have lost digits. Do not write it back: store such numbers as text';

let warnings: Warnings | undefined;

function warn({ name }: Layout, { key }: Field, message: string): void {
  warnings ??= new Warnings('plinthkit.repository');
  warnings.warn(undefined, message, { table: name, field: key });
}

/** Gives a row from the driver the types of its definition, in place, or refuses it. */
export function readRow(layout: Layout, row: Fields, wasWritten = false): Fields {
  for (const field of layout.columns.values()) {
    const { key, family } = field;
    const stored = row[key];
    if (stored === null && field.nullable) continue;
    if (stored === null && family) {
      warn(layout, field, UNEXPECTED_NULL);
      continue;
    }
    const value = family ? readValue(layout, field, family, stored) : readJson(layout, field, row);
    if (value === undefined) reportMisfit(layout, field, wasWritten);
    else row[key] = value;
  }
  return row;
}

function readValue(layout: Layout, field: Field, family: Family, stored: unknown): unknown {
  if (!field.isArray) return family.read(stored);
  if (!Array.isArray(stored)) return undefined;
  if (!field.hasNullItems && stored.includes(null)) warn(layout, field, UNEXPECTED_NULL);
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

function readJson(layout: Layout, field: Field, row: Fields): unknown {
  const { name, primaryKey } = layout;
  const { key, schema } = field;
  if (hasHugeNumber(row[key])) warn(layout, field, ROUNDED_JSON);
  const result = schema.safeParse(row[key]);
  if (result.success) return result.data ?? null;
  // Another kind of key may be personal, such as an address.
  const id = primaryKey[0].kind === 'id' ? `row ${row[primaryKey[0].key]}` : 'a row';
  throw invalidFields('INVALID_ROW', `JSON in ${id} of "${name}"`, issuesOf(result.error, key));
}

/** A write may have committed by now, so rejecting would have its caller repeat it. */
function reportMisfit(layout: Layout, field: Field, wasWritten: boolean): void {
  const message = `The stored value cannot be read as ${field.type} without loss. Name the column's own type, as in column(z.string(), 'date'). checkTables() tells which it is`;
  const issues = [{ path: [field.key], message }];
  if (!wasWritten) throw invalidFields('INVALID_ROW', `row of "${layout.name}"`, issues);
  warn(layout, field, message);
}
