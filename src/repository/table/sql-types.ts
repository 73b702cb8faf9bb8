import { types } from 'node:util';
import type { z } from 'zod';
import { OptionError } from '../../core/errors.js';

/** The PostgreSQL types that `pg` reads back as `Value`. */
export type SqlType<Value> = Value extends string
  ? 'text' | 'uuid' | 'bigint' | 'numeric' | `numeric(${number}, ${number})` | `varchar(${number})`
  : Value extends number
    ? 'smallint' | 'integer' | 'double precision'
    : Value extends boolean
      ? 'boolean'
      : Value extends Date
        ? 'timestamptz' | `timestamptz(${number})`
        : never;

export interface Family {
  /** The type that filter values are sent as: wide, so that one out of range only fails to match. */
  readonly cast: string;
  readonly expected: string;
  accepts(value: unknown): boolean;
}

const matches = (pattern: RegExp) => (value: unknown) =>
  typeof value === 'string' && pattern.test(value);

/** PostgreSQL refuses NUL, and half a surrogate pair would be stored as another character. */
export const isStorableText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0') && !/\p{Surrogate}/u.test(value);

export const TEXT: Family = {
  cast: 'text',
  expected: 'well-formed text without NUL',
  accepts: isStorableText,
};

const FAMILIES: readonly (readonly [RegExp, string, Family])[] = [
  [/^(text|varchar\(\d+\))$/, 'string', TEXT],
  [
    /^uuid$/,
    'string',
    {
      cast: 'uuid',
      expected: 'a UUID',
      accepts: matches(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i),
    },
  ],
  [
    /^bigint$/,
    'string',
    {
      cast: 'bigint',
      expected: 'a 64-bit integer as text',
      accepts: (value) =>
        matches(/^-?\d{1,19}$/)(value) &&
        BigInt.asIntN(64, BigInt(value as string)) === BigInt(value as string),
    },
  ],
  [
    /^numeric(\(\d+, \d+\))?$/,
    'string',
    { cast: 'numeric', expected: 'a decimal number as text', accepts: matches(/^-?\d+(\.\d+)?$/) },
  ],
  [
    /^(smallint|integer)$/,
    'number',
    { cast: 'bigint', expected: 'a whole number', accepts: Number.isSafeInteger },
  ],
  [
    /^double precision$/,
    'number',
    { cast: 'float8', expected: 'a finite number', accepts: Number.isFinite },
  ],
  [
    /^boolean$/,
    'boolean',
    { cast: 'boolean', expected: 'true or false', accepts: (value) => typeof value === 'boolean' },
  ],
  [
    /^timestamptz(\([0-6]\))?$/,
    'date',
    {
      cast: 'timestamptz',
      expected: 'a valid Date',
      accepts: (value) => types.isDate(value) && !Number.isNaN(value.getTime()),
    },
  ],
];

/** False where PostgreSQL would reject a value of the right family, or silently round or cut it. */
export function fits(type: string, value: unknown): boolean {
  if (type === 'integer' || type === 'smallint') {
    const bound = type === 'integer' ? 2 ** 31 : 2 ** 15;
    return (value as number) >= -bound && (value as number) < bound;
  }
  if (typeof value !== 'string' || !type.endsWith(')')) return true;
  const [size = 0, scale] = (type.match(/\d+/g) ?? []).map(Number);
  if (scale === undefined) return value.length <= 2 * size && [...value].length <= size;
  const [whole = '', fraction = ''] = value.replace(/^-?0*/, '').split('.');
  return whole.length <= Math.max(size - scale, 0) && !/[1-9]/.test(fraction.slice(scale));
}

/** To the millisecond, like `Date`, so that a value that was read matches itself in a filter. */
export const TIMESTAMP = 'timestamptz(3)';

export function resolveType(schema: z.ZodType, given?: string): { type: string; family: Family } {
  const inferred = inferType(schema);
  const type = given ?? inferred;
  const found = FAMILIES.find(([pattern]) => pattern.test(type ?? ''));
  if (type === undefined || !found) {
    const problem =
      given === undefined ? 'none follows from this schema' : 'it is not a supported column type';
    throw new OptionError(
      'type',
      `${problem}. Use json() for objects and lists, column(z.string(), 'bigint') for 64 bits, and name the type after a transform`,
    );
  }
  const natural = FAMILIES.find(([pattern]) => pattern.test(inferred ?? ''));
  if (natural && natural[1] !== found[1]) {
    throw new OptionError('type', `${type} is read as a ${found[1]}, not as a ${natural[1]}`);
  }
  return { type, family: found[2] };
}

function inferType(schema: z.core.$ZodType): string | undefined {
  const { def, values } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return inferType(def.innerType);
  if (def.type === 'pipe') return inferType(def.out);
  if (values) {
    const choices = [...values].filter((value) => value !== null && value !== undefined);
    if (choices.every((value) => typeof value === 'string')) return 'text';
    if (choices.every((value) => typeof value === 'boolean')) return 'boolean';
    return choices.every(Number.isInteger) ? 'integer' : undefined;
  }
  const format = String((schema as { format?: unknown }).format);
  if (def.type === 'string') return /^[gu]uid$/.test(format) ? 'uuid' : 'text';
  if (def.type === 'number') return format.includes('int') ? 'integer' : 'double precision';
  if (def.type === 'date') return TIMESTAMP;
  return def.type === 'boolean' ? 'boolean' : undefined;
}
