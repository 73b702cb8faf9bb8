import { sql } from 'kysely';
import { isRecord } from '../../core/options.js';
import { safeParse } from '../../validation/bounded/parse.js';
import { type FieldIssue, invalidFields, issuesOf } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import type { Family } from '../table/families.js';
import { columnOf, type Fields, type Layout } from '../table/layout.js';
import { elementType, fits } from '../table/sql-types.js';
import { toDriver } from './columns.js';
import { fingerprint, jsonText } from './json.js';

/** Checks a new row and applies zod's defaults. What is left out is the database's to fill. */
export function parseNewRow(layout: Layout, given: unknown, ...at: number[]): Fields {
  return parseFields(layout, given, true, at);
}

/** Checks only the fields that are given, so that no default replaces a stored value. */
export function parseChanges(layout: Layout, given: unknown): Fields {
  return parseFields(layout, given, false, []);
}

export const invalidValues = ({ name }: Layout, issues: readonly FieldIssue[]) =>
  invalidFields('INVALID_INPUT', `values for "${name}"`, issues);

export const isKey = ({ primaryKey }: Layout, field: Field): boolean =>
  field.kind === 'id' || primaryKey.includes(field);

function parseFields(layout: Layout, given: unknown, isNew: boolean, at: number[]): Fields {
  if (!isRecord(given)) throw invalidValues(layout, [{ path: at, message: 'Expected an object' }]);
  const issues: FieldIssue[] = [];
  const report = (name: string, message: string) => issues.push({ path: [...at, name], message });
  for (const name of Object.keys(given)) {
    if (!layout.columns.has(name)) report(name, 'Unknown column');
  }
  const parsed: Fields = {};
  for (const [name, field] of layout.columns) {
    const { kind, filled, nullable, schema } = field;
    const value = Object.hasOwn(given, name) ? given[name] : undefined;
    if (value === undefined && (!isNew || filled || kind === 'slug')) continue;
    if (value === undefined && schema._zod.optin === undefined) {
      if (!nullable) report(name, 'Required');
    } else if (
      kind === 'timestamp' ||
      filled?.by === 'generation' ||
      (!isNew && isKey(layout, field))
    ) {
      report(name, 'This column is read-only');
    } else if (value === null && nullable) {
      parsed[name] = null;
    } else {
      const { data, error } = safeParse(schema, value);
      if (error) issues.push(...issuesOf(error, ...at, name));
      if (error || (data === undefined && value === undefined && nullable)) continue;
      parsed[name] = data ?? null;
      const problem = storageProblem(field, parsed[name]);
      if (problem) report(name, problem);
    }
  }
  if (issues.length > 0) throw invalidValues(layout, issues);
  return parsed;
}

function storageProblem(field: Field, value: unknown): string | undefined {
  const { family, type } = field;
  if (value === null && field.nullable) return undefined;
  if (!family) return jsonProblem(field, value);
  if (!field.isArray) return scalarProblem(family, type, value);
  if (!Array.isArray(value)) return 'Expected a list';
  const problems = Array.from(value, (item) =>
    item === null ? undefined : scalarProblem(family, elementType(type), item),
  );
  return problems.find(Boolean);
}

function scalarProblem(family: Family, type: string, value: unknown): string | undefined {
  if (!family.accepts(value)) return `Expected ${family.expected}`;
  return fits(type, value) ? undefined : `Expected a value that fits ${type}`;
}

function jsonProblem({ schema }: Field, value: unknown): string | undefined {
  const text = jsonText(value, 'drop');
  if (text === undefined) return 'Expected a value that JSON and PostgreSQL can hold';
  const reread = safeParse(schema, JSON.parse(text));
  if (reread.success && fingerprint(reread.data) === fingerprint(value)) return undefined;
  return 'The schema would not read this value back from JSON unchanged';
}

/** The parsed fields as kysely takes them, under the names of their columns. */
export function toParameters(layout: Layout, fields: Fields): Fields {
  const parameters: Fields = {};
  for (const [key, value] of Object.entries(fields)) {
    const field = columnOf(layout, key);
    parameters[field.name] = toParameter(field, value);
  }
  return parameters;
}

/** JSON travels as text: `pg` would send a list as an SQL array, and a string unquoted. */
export function toParameter({ family, type, isArray, sqlNull }: Field, value: unknown): unknown {
  if (value === null && (family || sqlNull)) return null;
  if (!family) return sql`${JSON.stringify(value)}::text::${sql.raw(type)}`;
  if (!isArray) return toDriver(family, value);
  return sql`${(value as unknown[]).map((item) => toDriver(family, item))}`;
}
