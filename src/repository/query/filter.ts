import { sql } from 'kysely';
import { describeValue } from '../../core/errors.js';
import { isRecord } from '../../core/options.js';
import { invalidQuery } from '../errors.js';
import { columnOf, type Fields, type Layout } from '../table/layout.js';
import { anyOf } from './compare.js';
import { type Clause, clause, negate, Test } from './operators.js';

/** A filter or an include may come from a request, or contain itself. */
export const DEEPEST = 32;

/** Ignoring an inherited condition would widen the filter, so such objects are refused. */
function isPlain(value: unknown): value is Fields {
  if (!isRecord(value)) return false;
  const parent = Object.getPrototypeOf(value);
  return parent === null || Object.hasOwn(parent, 'isPrototypeOf');
}

export function compileFilter(layout: Layout, filter: unknown, depth = 0): Clause {
  if (!isPlain(filter)) {
    throw invalidQuery(`a filter is a plain object, got ${describeValue(filter)}.`);
  }
  if (depth > DEEPEST) throw invalidQuery(`a filter may be nested ${DEEPEST} levels deep.`);
  const nested = (inner: unknown) => compileFilter(layout, inner, depth + 1);
  const clauses = Object.entries(filter).flatMap(([name, condition]) => {
    if (name === '$or') return either(listOf(name, condition).map(nested));
    if (name === '$and') return both(listOf(name, condition).map(nested));
    const isEmpty = isPlain(condition) && Object.keys(condition).length === 0;
    const field = name === '$not' ? undefined : columnOf(layout, name);
    if (isEmpty) throw invalidQuery(`the condition on "${name}" is empty.`);
    if (!field) return negate(nested(condition));
    if (field.kind === 'json' && !isPlain(condition)) {
      throw invalidQuery(`the JSON column "${name}" needs an operator, such as { eq: value }.`);
    }
    const operators = Object.entries(isPlain(condition) ? condition : { eq: condition });
    return operators.map(([operator, given]) => new Test(field, operator).compile(given));
  });
  return both(clauses);
}

function listOf(name: string, given: unknown): unknown[] {
  if (Array.isArray(given)) return Array.from(given);
  throw invalidQuery(`${name} expects a list of filters, got ${describeValue(given)}.`);
}

function both(clauses: readonly Clause[]): Clause {
  if (clauses.length <= 1) return clauses[0] ?? clause(sql`true`, 'all');
  const predicates = clauses.map(({ predicate }) => predicate);
  return clause(sql.join(predicates, sql` and `), combined(clauses, 'none', 'all'));
}

function either(clauses: readonly Clause[]): Clause {
  const predicate = anyOf(clauses.map(({ predicate }) => predicate));
  return { predicate, matches: combined(clauses, 'all', 'none') };
}

type Matches = Clause['matches'];

function combined(clauses: readonly Clause[], ifOne: Matches, ifEach: Matches): Matches {
  if (clauses.some(({ matches }) => matches === ifOne)) return ifOne;
  return clauses.every(({ matches }) => matches === ifEach) ? ifEach : 'some';
}
