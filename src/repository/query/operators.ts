import { sql } from 'kysely';
import { describeValue } from '../../core/errors.js';
import { invalidQuery, quoted } from '../errors.js';
import type { Field } from '../table/column-spec.js';
import { TEXT } from '../table/families.js';
import { operand, type Sql } from './columns.js';
import { among, compare, compareArrays, equals } from './compare.js';
import { jsonText } from './json.js';

export interface Clause {
  readonly predicate: Sql;
  /** Whether it matches whatever a row holds, as `notIn: []` does, or nothing, as `in: []` does. */
  readonly matches: 'all' | 'none' | 'some';
}

export const clause = (predicate: Sql, matches: Clause['matches'] = 'some'): Clause => ({
  predicate: sql`(${predicate})`,
  matches,
});

const OPPOSITES = { all: 'none', none: 'all', some: 'some' } as const;

/** Unlike SQL's NOT, it matches the rows where the test meets a null. */
export const negate = ({ predicate, matches }: Clause): Clause =>
  clause(sql`${predicate} is not true`, OPPOSITES[matches]);

const COMPARISONS = new Map(Object.entries({ lt: '<', lte: '<=', gt: '>', gte: '>=' }));
const literal = (text: string) => text.replace(/[\\%_]/g, '\\$&');
const PATTERNS = new Map<string, (text: string) => string>([
  ['like', (text) => text],
  ['ilike', (text) => text],
  ['startsWith', (text) => `${literal(text)}%`],
  ['endsWith', (text) => `%${literal(text)}`],
  ['contains', (text) => `%${literal(text)}%`],
]);

/** One operator on one column, with the checks of its values. */
export class Test {
  readonly #field: Field;
  readonly #operator: string;

  constructor(field: Field, operator: string) {
    this.#field = field;
    this.#operator = operator;
  }

  compile(given: unknown): Clause {
    const { kind, isArray, key } = this.#field;
    const own = isArray ? this.#ofArray : this.#ofScalar;
    const found = this.#ofAny(given) ?? (kind === 'json' ? undefined : own.call(this, given));
    if (found) return found;
    throw invalidQuery(`"${key}" has no operator ${quoted(this.#operator)}.`);
  }

  #ofAny(given: unknown): Clause | undefined {
    switch (this.#operator) {
      case 'eq':
        return this.#equals(given);
      case 'ne':
        return given === null ? this.#isNull(false) : negate(this.#equals(given));
      case 'isNull':
        return this.#isNull(
          typeof given === 'boolean' ? given : this.#refuse('true or false', given),
        );
      case 'in':
        return this.#among(given);
      case 'notIn':
        return negate(this.#among(given));
    }
    return undefined;
  }

  #ofScalar(given: unknown): Clause | undefined {
    const bound = (operator: string, value: unknown) =>
      compare(this.#field, operator, this.#ordinary(value));
    const comparison = COMPARISONS.get(this.#operator);
    if (comparison) return clause(bound(comparison, given));
    if (this.#operator === 'between') {
      if (!Array.isArray(given) || given.length !== 2) return this.#refuse('two values', given);
      return clause(sql`${bound('>=', given[0])} and ${bound('<=', given[1])}`);
    }
    const toPattern = PATTERNS.get(this.#operator);
    return toPattern && this.#like(toPattern, given);
  }

  #ofArray(given: unknown): Clause | undefined {
    const test = (operator: string, items: unknown[], ifEmpty: Clause['matches']) => {
      const values = items.map((item) => this.#item(item));
      const predicate = compareArrays(this.#field, operator, values);
      return clause(predicate, values.length > 0 ? 'some' : ifEmpty);
    };
    if (this.#operator === 'has') return test('@>', [given], 'all');
    if (this.#operator === 'hasEvery') return test('@>', this.#list(given), 'all');
    return this.#operator === 'hasSome' ? test('&&', this.#list(given), 'none') : undefined;
  }

  #isNull(wanted: boolean): Clause {
    const column = operand(this.#field);
    if (this.#field.kind !== 'json')
      return clause(sql`${column} is ${sql.raw(wanted ? '' : 'not ')}null`);
    return clause(sql`coalesce(${column}::jsonb, 'null') ${sql.raw(wanted ? '=' : '<>')} 'null'`);
  }

  #equals(given: unknown): Clause {
    if (given === null) return this.#isNull(true);
    const value = this.#value(given);
    if (this.#field.kind !== 'json') return clause(equals(this.#field, value));
    return clause(sql`${operand(this.#field)}::jsonb = ${value}::text::jsonb`);
  }

  #among(given: unknown): Clause {
    const list = this.#list(given);
    const values = list.filter((value) => value !== null).map((value) => this.#value(value));
    const found =
      this.#field.kind === 'json'
        ? sql`${operand(this.#field)}::jsonb = any(${values}::text[]::jsonb[])`
        : among(this.#field, values);
    if (values.length < list.length)
      return clause(sql`${found} or ${this.#isNull(true).predicate}`);
    return clause(found, list.length > 0 ? 'some' : 'none');
  }

  #like(toPattern: (text: string) => string, given: unknown): Clause {
    const { key, type, family = TEXT } = this.#field;
    if (family.reads !== 'string') {
      throw invalidQuery(`${this.#operator} needs text, and "${key}" is ${type}.`);
    }
    const pattern = toPattern(
      TEXT.accepts(given) ? (given as string) : this.#refuse(TEXT.expected, given),
    );
    if (pattern.replace(/\\./gs, '').endsWith('\\'))
      this.#refuse('no lone backslash at its end', given);
    const like = sql.raw(this.#operator === 'ilike' ? 'ilike' : 'like');
    const matches = /^%+$/.test(pattern) ? 'all' : 'some';
    return clause(sql`${operand(this.#field)}::text ${like} ${pattern}`, matches);
  }

  /** Any value that the column can hold. */
  #value(given: unknown): unknown {
    const { kind, isArray } = this.#field;
    if (kind === 'json') return jsonText(given, 'refuse') ?? this.#refuse('a JSON value', given);
    if (!isArray) return this.#item(given);
    return this.#list(given).map((item) => (item === null ? null : this.#item(item)));
  }

  #item(given: unknown): unknown {
    return this.#field.family?.specials?.includes(given) ? given : this.#ordinary(given);
  }

  /** As a bound, NaN or infinity comes from a mistake, and would match every row. */
  #ordinary(given: unknown): unknown {
    const { family = TEXT } = this.#field;
    return family.accepts(given) ? given : this.#refuse(family.expected, given);
  }

  #list(given: unknown): unknown[] {
    return Array.isArray(given) ? Array.from(given) : this.#refuse('a list', given);
  }

  #refuse(expected: string, value: unknown): never {
    const name = `${this.#field.key}.${this.#operator}`;
    throw invalidQuery(`${name} expects ${expected}, got ${describeValue(value)}.`);
  }
}
