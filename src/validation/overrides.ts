import { types } from 'node:util';
import { isRecord } from '../core/options.js';
import type { MessageValues } from '../i18n/placeholders.js';
import type { ZodFields } from './zod-locales.js';

/** What a schema says, as opposed to what the user sent. */
const SCHEMA_FIELDS = [
  ...['expected', 'origin', 'minimum', 'maximum', 'divisor'],
  ...['format', 'pattern', 'prefix', 'suffix', 'includes'],
];

/** The catalog keys that override a built-in message, the most specific first. */
export function overrideKeys(issue: ZodFields): string[] {
  const kind = kindOf(issue);
  const detail = issue.format ?? issue.expected ?? issue.origin;
  const keys = [`validation.${kind}`];
  if (typeof detail === 'string') keys.unshift(`validation.${kind}.${detail}`);
  if (kind === 'invalid_type' && issue.input === undefined) keys.unshift('validation.required');
  return keys;
}

/** "At least 0" would be false of `positive()`, so such bounds have keys of their own. */
function kindOf({ code, exact, inclusive, origin, options }: ZodFields): unknown {
  if (code === 'invalid_union' && Array.isArray(options) && options.length > 0) {
    return 'invalid_value';
  }
  if (code !== 'too_small' && code !== 'too_big') return code;
  if (exact) return 'exact_size';
  if (inclusive !== false || origin === 'array') return code;
  return code === 'too_small' ? 'greater_than' : 'less_than';
}

/** What a message about `issue` may name in its placeholders. */
export function valuesOf(issue: ZodFields): MessageValues {
  const values: Record<string, unknown> = {};
  for (const name of SCHEMA_FIELDS) values[name] = issue[name];
  if (issue.origin === 'date') {
    values.minimum = toDate(issue.minimum);
    values.maximum = toDate(issue.maximum);
  }
  values.count = values.minimum ?? values.maximum;
  const choices = issue.values ?? issue.options;
  if (Array.isArray(choices)) values.values = choices.map(String).join(', ');
  return { ...values, ...(isRecord(issue.params) && issue.params) } as MessageValues;
}

export function builtInValues(issue: ZodFields): MessageValues {
  return { ...valuesOf(issue), received: typeName(issue.input) };
}

const toDate = (bound: unknown) => (typeof bound === 'number' ? new Date(bound) : bound);

function typeName(standIn: unknown): string {
  if (standIn === null || (typeof standIn === 'number' && standIn !== 0)) return String(standIn);
  if (Array.isArray(standIn)) return 'array';
  return types.isDate(standIn) ? 'date' : typeof standIn;
}
