import { Warnings } from '../../log/warnings.js';
import { invalidFields, issuesOf } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Family } from '../table/families.js';
import type { Fields, Layout } from '../table/layout.js';

let warnings: Warnings | undefined;

/** Gives a row from the driver the types of its definition, in place, or refuses it. */
export function readRow(layout: Layout, row: Fields, wasWritten = false): Fields {
  for (const field of layout.columns.values()) {
    const { key, family } = field;
    const stored = row[key];
    if (stored === null && (family || field.nullable)) continue;
    const value = family ? readValue(field, family, stored) : readJson(layout, field, row);
    if (value === undefined) reportMisfit(layout, field, wasWritten);
    else row[key] = value;
  }
  return row;
}

function readValue({ isArray }: Field, family: Family, stored: unknown): unknown {
  if (!isArray) return family.read(stored);
  if (!Array.isArray(stored)) return undefined;
  const items = stored.map((item) => (item === null ? null : family.read(item)));
  return items.includes(undefined) ? undefined : items;
}

function readJson({ name, primaryKey }: Layout, { key, schema }: Field, row: Fields): unknown {
  const result = schema.safeParse(row[key]);
  if (result.success) return result.data ?? null;
  // Another kind of key may be personal, such as an address.
  const id = primaryKey[0].kind === 'id' ? `row ${row[primaryKey[0].key]}` : 'a row';
  throw invalidFields('INVALID_ROW', `JSON in ${id} of "${name}"`, issuesOf(result.error, key));
}

/** A write may have committed by now, so rejecting would have its caller repeat it. */
function reportMisfit({ name }: Layout, { key, type }: Field, wasWritten: boolean): void {
  const message = `The stored value cannot be read as ${type} without loss. Name the column's own type, as in column(z.string(), 'date'). checkTables() tells which it is`;
  if (!wasWritten)
    throw invalidFields('INVALID_ROW', `row of "${name}"`, [{ path: [key], message }]);
  warnings ??= new Warnings('plinthkit.repository');
  warnings.warn(undefined, message, { table: name, field: key });
}
