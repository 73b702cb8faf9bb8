import { types } from 'node:util';
import { isRecord, type Rule, refuse } from '../../core/options.js';

type FieldValue = string | number | bigint | boolean | Date | null | undefined;

/** A query or a form. A list repeats its name; `null` and `undefined` are left out. */
export type HTTPFields =
  URLSearchParams | Readonly<Record<string, FieldValue | readonly FieldValue[]>>;

/** Encodes fields as `application/x-www-form-urlencoded`. */
export const fieldsRule: Rule<string> = (given, option) => {
  if (given instanceof URLSearchParams) return given.toString();
  if (!isRecord(given)) refuse(option, 'an object or URLSearchParams', given);
  const fields = new URLSearchParams();
  for (const [name, values] of Object.entries(given)) {
    for (const value of Array.isArray(values) ? values : [values]) {
      if (value !== undefined && value !== null) {
        fields.append(name, fieldText(value, `${option}.${name}`));
      }
    }
  }
  return fields.toString();
};

export function fieldText(value: unknown, option: string): string {
  if (types.isDate(value) && !Number.isNaN(value.getTime())) return value.toISOString();
  if (['string', 'boolean', 'bigint'].includes(typeof value) || Number.isFinite(value)) {
    return String(value);
  }
  return refuse(option, 'text, a finite number, a boolean or a valid date', value);
}

/** Names in `added` replace those in `query`. The rest keeps its spelling, as signed URLs need. */
export function mergeQuery(query: string, added: string): string {
  if (!query || !added) return query || added;
  const replaced = new URLSearchParams(added);
  const kept = query.split('&').filter((part) => {
    const [name = ''] = new URLSearchParams(part).keys();
    return !replaced.has(name);
  });
  return [...kept, added].join('&');
}
