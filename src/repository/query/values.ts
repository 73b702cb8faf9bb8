import { sql } from 'kysely';
import { isRecord } from '../../core/options.js';
import { type FieldIssue, invalidFields, issuesOf } from '../errors.js';
import type { ColumnSpec } from '../table/column-spec.js';
import type { Fields, Layout } from '../table/layout.js';
import { fits, isStorableText } from '../table/sql-types.js';

/** Checks the fields of a new row and applies defaults. `at` is its place in a list. */
export function parseNewRow(layout: Layout, given: unknown, ...at: number[]): Fields {
  return parseFields(layout, given, true, at);
}

/** Checks only the fields that are given, so that no default replaces a stored value. */
export function parseChanges(layout: Layout, given: unknown): Fields {
  return parseFields(layout, given, false, []);
}

function parseFields(layout: Layout, given: unknown, isNew: boolean, at: number[]): Fields {
  const fail = (issues: FieldIssue[]) =>
    invalidFields('INVALID_INPUT', `values for "${layout.name}"`, issues);
  if (!isRecord(given)) throw fail([{ path: at, message: 'Expected an object' }]);
  const issues: FieldIssue[] = [];
  const report = (name: string, message: string) => issues.push({ path: [...at, name], message });
  for (const name of Object.keys(given)) {
    if (!layout.columns.has(name)) report(name, 'Unknown column');
  }
  const parsed: Fields = {};
  for (const [name, spec] of layout.columns) {
    const value = Object.hasOwn(given, name) ? given[name] : undefined;
    if (value === undefined && (!isNew || spec.generated || spec.kind === 'slug')) continue;
    const hasDefault = spec.schema._zod.optin !== undefined;
    if (spec.nullable && (value === null || (value === undefined && !hasDefault))) {
      if (spec.kind !== 'timestamp') parsed[name] = null;
      if (spec.kind !== 'timestamp' || value === undefined) continue;
    }
    if (spec.kind === 'timestamp' || (spec.kind === 'id' && !isNew)) {
      report(name, 'This column is read-only');
    } else if (value === undefined && !hasDefault) {
      report(name, 'Required');
    } else {
      const result = spec.schema.safeParse(value);
      parsed[name] = result.data ?? null;
      const problem = result.success && storageProblem(spec, parsed[name]);
      if (problem) report(name, problem);
      if (result.error) issues.push(...issuesOf(result.error, ...at, name));
    }
  }
  if (issues.length > 0) throw fail(issues);
  return parsed;
}

function storageProblem(spec: ColumnSpec, value: unknown): string | undefined {
  if (value === null && spec.nullable) return undefined;
  if (spec.family) {
    if (!spec.family.accepts(value)) return `Expected ${spec.family.expected}`;
    return fits(spec.type, value) ? undefined : `Expected a value that fits ${spec.type}`;
  }
  const text = jsonText(value, 'drop');
  if (text === undefined) return 'Expected a value that JSON and PostgreSQL can hold';
  const reread = spec.schema.safeParse(JSON.parse(text));
  if (reread.success && fingerprint(reread.data) === fingerprint(value)) return undefined;
  return 'The schema would not read this value back from JSON unchanged';
}

/** JSON in which a `Date`, or anything else with `toJSON`, differs from the text that it becomes. */
function fingerprint(value: unknown): string {
  return JSON.stringify(value, function (this: Fields, key, part: unknown) {
    return Object.is(this[key], part) ? part : `\0${JSON.stringify(part)}`;
  });
}

/** The JSON for `value`, or `undefined` where a part of it would be lost or refused. */
export function jsonText(value: unknown, undefinedFields: 'drop' | 'refuse'): string | undefined {
  let intact = true;
  try {
    const text = JSON.stringify(value, function (this: unknown, key, part: unknown) {
      const isDropped = part === undefined && undefinedFields === 'drop' && !Array.isArray(this);
      intact &&= isStorableText(key) && (isDropped || isJsonPart(part));
      return part;
    });
    return intact ? text : undefined;
  } catch {
    // A cycle or a bigint.
    return undefined;
  }
}

function isJsonPart(part: unknown): boolean {
  if (typeof part === 'string') return isStorableText(part);
  if (typeof part === 'number') return Number.isFinite(part);
  if (typeof part === 'object') return part === null || Array.isArray(part) || isRecord(part);
  return typeof part === 'boolean';
}

/** JSON travels as text: `pg` would send a list as an SQL array, and a string unquoted. */
export function toParameters(layout: Layout, fields: Fields): Fields {
  const parameters = { ...fields };
  for (const [name, value] of Object.entries(fields)) {
    if (layout.columns.get(name)?.family) continue;
    parameters[name] = sql`${JSON.stringify(value)}::text::jsonb`;
  }
  return parameters;
}

/** Validates the JSON columns of a row from the driver, in place. */
export function readRow(layout: Layout, row: Fields): Fields {
  for (const [name, spec] of layout.columns) {
    if (spec.family || (row[name] === null && spec.nullable)) continue;
    const result = spec.schema.safeParse(row[name]);
    if (!result.success) {
      const subject = `JSON in row ${row[layout.id]} of "${layout.name}"`;
      throw invalidFields('INVALID_ROW', subject, issuesOf(result.error, name));
    }
    row[name] = result.data ?? null;
  }
  return row;
}
