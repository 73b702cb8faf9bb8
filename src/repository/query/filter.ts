import { type RawBuilder, sql } from 'kysely';
import { describeValue } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { invalidQuery, quoted } from '../errors.js';
import type { ColumnSpec } from '../table/column-spec.js';
import { columnOf, type Fields, type Layout } from '../table/layout.js';
import { TEXT } from '../table/sql-types.js';
import { localeChain } from '../table/translatable.js';
import { jsonText } from './values.js';

export type Predicate = RawBuilder<boolean>;

export interface Clause {
  readonly predicate: Predicate;
  /** False for a condition that any value meets, such as `notIn: []`. */
  readonly narrows: boolean;
}

const COMPARISONS = new Map(Object.entries({ lt: '<', lte: '<=', gt: '>', gte: '>=' }));
const literal = (text: string) => text.replace(/[\\%_]/g, '\\$&');
const PATTERNS = new Map<string, (text: string) => string>([
  ['like', (text) => text],
  ['ilike', (text) => text],
  ['startsWith', (text) => `${literal(text)}%`],
  ['endsWith', (text) => `%${literal(text)}`],
  ['contains', (text) => `%${literal(text)}%`],
]);

/** What filters and orders look at: for a translatable column, its text in the ambient locale. */
export function operand(name: string, { translations }: ColumnSpec): RawBuilder<unknown> {
  if (!translations) return sql.id(name);
  const texts = localeChain(translations).map(
    (locale) => sql`nullif(${sql.id(name)} ->> ${sql.lit(locale)}, '')`,
  );
  return sql`coalesce(${sql.join(texts)})`;
}

/** Ignoring an inherited condition would widen the filter, so such objects are refused. */
function isPlain(value: unknown): value is Fields {
  if (!isRecord(value)) return false;
  const parent = Object.getPrototypeOf(value);
  return parent === null || Object.hasOwn(parent, 'isPrototypeOf');
}

export function compileFilter(layout: Layout, filter: unknown): Clause[] {
  if (!isPlain(filter)) {
    throw invalidQuery(`a filter is a plain object, got ${describeValue(filter)}.`);
  }
  return Object.entries(filter).flatMap(([name, condition]) => {
    const spec = columnOf(layout, name);
    if (spec.kind === 'json' && !isPlain(condition)) {
      throw invalidQuery(`the JSON column "${name}" needs an operator, such as { eq: value }.`);
    }
    const operators = Object.entries(isPlain(condition) ? condition : { eq: condition });
    if (operators.length === 0) throw invalidQuery(`the condition on "${name}" is empty.`);
    return operators.map(([operator, given]) => compileOperator(name, spec, operator, given));
  });
}

function compileOperator(name: string, spec: ColumnSpec, operator: string, given: unknown): Clause {
  const family = spec.translations ? TEXT : spec.family;
  const refuse = (expected: string, value: unknown): never => {
    throw invalidQuery(`${name}.${operator} expects ${expected}, got ${describeValue(value)}.`);
  };
  const checked = (value: unknown) => {
    if (!family) return jsonText(value, 'refuse') ?? refuse('a JSON value', value);
    return family.accepts(value) ? value : refuse(family.expected, value);
  };
  const cast = (suffix: string) =>
    sql.raw(family ? `${family.cast}${suffix}` : `text${suffix}::jsonb${suffix}`);
  const parameter = (value: unknown) => sql`${checked(value)}::${cast('')}`;
  const clause = (predicate: RawBuilder<unknown>, narrows = true) => ({
    predicate: sql<boolean>`(${predicate})`,
    narrows,
  });
  const column = operand(name, spec);
  const isNull = family ? sql`${column} is null` : sql`coalesce(${column}, 'null') = 'null'`;

  switch (operator) {
    case 'eq':
      return clause(given === null ? isNull : sql`${column} = ${parameter(given)}`);
    case 'ne':
      if (given === null) return clause(sql`not (${isNull})`);
      return clause(sql`${column} is distinct from ${parameter(given)}`);
    case 'isNull':
      if (typeof given !== 'boolean') refuse('true or false', given);
      return clause(given ? isNull : sql`not (${isNull})`);
    case 'in':
    case 'notIn': {
      const list: unknown[] = Array.isArray(given) ? Array.from(given) : refuse('a list', given);
      // One array parameter, so that the length of the list meets no limit.
      const values = list.filter((value) => value !== null).map(checked);
      const among = sql`${column} = any(${values}::${cast('[]')})`;
      const found = values.length < list.length ? sql`${among} or ${isNull}` : among;
      return operator === 'in'
        ? clause(found)
        : clause(sql`(${found}) is not true`, list.length > 0);
    }
  }
  const comparison = COMPARISONS.get(operator);
  if (family && comparison) {
    return clause(sql`${column} ${sql.raw(comparison)} ${parameter(given)}`);
  }
  if (family && operator === 'between') {
    const ends = Array.isArray(given) && given.length === 2 ? given : refuse('two values', given);
    return clause(sql`${column} between ${parameter(ends[0])} and ${parameter(ends[1])}`);
  }
  const toPattern = PATTERNS.get(operator);
  if (!family || !toPattern) throw invalidQuery(`"${name}" has no operator ${quoted(operator)}.`);
  if (![TEXT.cast, 'uuid', 'numeric'].includes(family.cast) && spec.type !== 'bigint') {
    throw invalidQuery(`${operator} needs text, and "${name}" is ${spec.type}.`);
  }
  const pattern = toPattern(TEXT.accepts(given) ? (given as string) : refuse(TEXT.expected, given));
  if (pattern.replace(/\\./gs, '').endsWith('\\')) refuse('no lone backslash at its end', given);
  const like = sql.raw(operator === 'ilike' ? 'ilike' : 'like');
  return clause(sql`${column}::text ${like} ${pattern}`, !/^%+$/.test(pattern));
}
