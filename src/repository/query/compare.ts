// Compares a column with checked values, so that a value that was read matches itself.
import { sql } from 'kysely';
import type { Field } from '../table/column-spec.js';
import { spansOf, type Zone } from '../table/dates.js';
import { type Family, FLOAT, TEXT } from '../table/families.js';
import { fitsReal } from '../table/sql-types.js';
import { operand, parameter, refOf, type Sql, toDriver } from './columns.js';

/** Up to this many dates are looked up in an index, each as a range. */
const MOST_RANGES = 100;

export const anyOf = (tests: readonly Sql[]): Sql =>
  tests.length > 0 ? sql`(${sql.join(tests, sql` or `)})` : sql`false`;

const familyOf = (field: Field): Family => field.family ?? TEXT;

/** A value that the column's own type may refuse is compared in a wider one, and so only fails to match. */
function widerType({ family, labels }: Field, value: unknown): string | undefined {
  if (family === FLOAT) return fitsReal(value as number) ? undefined : 'float8';
  return labels && family === TEXT && !labels.includes(value as string) ? 'text' : undefined;
}

function operandFor(field: Field, wider: string | undefined): Sql {
  return wider ? sql`${operand(field)}::${sql.raw(wider)}` : operand(field);
}

/** A Date stands for its whole millisecond, since a column may hold microseconds. */
export function compare(field: Field, operator: string, value: unknown): Sql {
  const family = familyOf(field);
  const column = operandFor(field, widerType(field, value));
  const end = operator === '>' || operator === '<=' ? 1 : 0;
  const bound = family.zone ? spansOf(value as Date, family.zone)[0][end] : value;
  return sql`${column} ${sql.raw(operator)} ${parameter(family, column, bound)}`;
}

export function equals(field: Field, value: unknown): Sql {
  return field.family?.zone || field.isArray ? among(field, [value]) : compare(field, '=', value);
}

/** One array parameter, so that the length of the list meets no limit. */
export function among(field: Field, values: readonly unknown[]): Sql {
  if (field.isArray) return anyOf(values.map((list) => compareArrays(field, '=', list as [])));
  const family = familyOf(field);
  if (family.zone) return amongDates(field, family.zone, values as Date[]);
  const types = values.map((value) => widerType(field, value));
  const tests = [...new Set(types)].map((wider) => {
    const column = operandFor(field, wider);
    const list = values.filter((_, at) => types[at] === wider);
    return sql`${column} = any(${parameter(family, column, list, '[]')})`;
  });
  return anyOf(tests);
}

/** The interval makes a timestamp of a `date`. */
const inMilliseconds = (value: Sql) => sql`date_trunc('milliseconds', ${value} + interval '0')`;

function amongDates(field: Field, zone: Zone, dates: readonly Date[]): Sql {
  const column = refOf(field);
  const spans = dates.flatMap((date) => spansOf(date, zone));
  if (spans.length > MOST_RANGES) {
    return sql`${inMilliseconds(column)} = any(${spans.map(([first]) => first)})`;
  }
  const bound = (text: string) => parameter(familyOf(field), column, text);
  return anyOf(spans.map(([from, to]) => sql`${column} between ${bound(from)} and ${bound(to)}`));
}

/** Arrays are only compared within one type, so the values take the column's. */
export function compareArrays(field: Field, operator: string, values: readonly unknown[]): Sql {
  const family = familyOf(field);
  const wider = values.map((value) => value !== null && widerType(field, value)).find(Boolean);
  let column = operandFor(field, wider ? `${wider}[]` : undefined);
  if (family.zone) {
    const rounded = sql`array(select ${inMilliseconds(sql`"$item"`)} from unnest(${column}) "$item")`;
    column = sql`(case when ${column} is not null then ${rounded} end)`;
  }
  return sql`${column} ${sql.raw(operator)} ${values.map((value) => toDriver(family, value))}`;
}
