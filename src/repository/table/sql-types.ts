import { z } from 'zod';
import { OptionError } from '../../core/errors.js';
import type { ColumnSpec } from './column-spec.js';
import {
  BIGINT,
  BOOLEAN,
  BYTES,
  DAY,
  type Family,
  FLOAT,
  INSTANT,
  INTEGER,
  ISO_DAY,
  ISO_INSTANT,
  NUMERIC,
  OTHER_TEXT,
  TEXT,
  UTC_CLOCK,
  UUID,
} from './families.js';
import { isQualifiedName } from './names.js';

type TextType =
  | 'text'
  | 'citext'
  | 'varchar'
  | `varchar(${number})`
  | `char(${number})`
  | 'uuid'
  | 'bigint'
  | 'numeric'
  | `numeric(${number})`
  | `numeric(${number},${number})`
  | `numeric(${number}, ${number})`
  | 'date'
  | 'time'
  | `time(${number})`
  | 'timetz'
  | 'interval'
  | 'inet'
  | 'cidr'
  | 'macaddr'
  | `${string}.${string}`;

export type DateType =
  'timestamptz' | `timestamptz(${number})` | 'timestamp' | `timestamp(${number})`;

/** The PostgreSQL types that are read back as `Value`. An enum may have any name. */
export type SqlType<Value> = Value extends string
  ? TextType | (string extends Value ? never : string & {})
  : Value extends number
    ? 'smallint' | 'integer' | 'real' | 'double precision'
    : Value extends boolean
      ? 'boolean'
      : Value extends Date
        ? DateType
        : Value extends Uint8Array
          ? 'bytea'
          : Value extends readonly (infer Item)[]
            ? `${SqlType<Item>}[]`
            : never;

const FAMILIES: readonly (readonly [RegExp, Family])[] = [
  [/^(text|citext|varchar|(var)?char\(\d+\))$/, TEXT],
  [/^uuid$/, UUID],
  [/^bigint$/, BIGINT],
  [/^numeric(\(\d+(, ?\d+)?\))?$/, NUMERIC],
  [/^date$/, DAY],
  [/^(time(\([0-6]\))?|timetz|interval|inet|cidr|macaddr)$/, OTHER_TEXT],
  [/^(smallint|integer)$/, INTEGER],
  [/^(real|double precision)$/, FLOAT],
  [/^boolean$/, BOOLEAN],
  [/^bytea$/, BYTES],
  [/^timestamptz(\([0-6]\))?$/, INSTANT],
  [/^timestamp(\([0-6]\))?$/, UTC_CLOCK],
];

export const builtInFamily = (type: string): Family | undefined =>
  FAMILIES.find(([pattern]) => pattern.test(type))?.[1];

export const elementType = (type: string): string => type.replace(/\[\]$/, '');

export function fitsReal(value: number): boolean {
  const rounded = Math.fround(value);
  return !Number.isFinite(value) || (Number.isFinite(rounded) && (rounded !== 0 || value === 0));
}

/** False where PostgreSQL would reject a value of the right family, or silently round or cut it. */
export function fits(type: string, value: unknown): boolean {
  if (type === 'integer' || type === 'smallint') {
    const bound = type === 'integer' ? 2 ** 31 : 2 ** 15;
    return (value as number) >= -bound && (value as number) < bound;
  }
  if (type === 'real') return fitsReal(value as number);
  if (typeof value !== 'string' || !/^(numeric|char|varchar)\(/.test(type)) return true;
  const [size = 0, scale = 0] = (type.match(/\d+/g) ?? []).map(Number);
  if (!type.startsWith('numeric')) return value.length <= 2 * size && [...value].length <= size;
  const [whole = '', fraction = ''] = value.replace(/^-?0*/, '').split('.');
  return whole.length <= Math.max(size - scale, 0) && !/[1-9]/.test(fraction.slice(scale));
}

/** To the millisecond, like `Date`. */
export const TIMESTAMP = 'timestamptz(3)';

export function acceptsNull(schema: z.core.$ZodType): boolean {
  try {
    return z.safeParse(schema, null).data === null;
  } catch {
    // A preprocessor that was not written for null.
    return false;
  }
}

type Resolved = Pick<
  ColumnSpec,
  'type' | 'typeIsNamed' | 'isArray' | 'hasNullItems' | 'labels' | 'family'
>;

export function resolveType(schema: z.ZodType, given?: unknown): Resolved {
  const { type: inferred, isArray, labels, isoFamily, item } = infer(schema);
  const type = given ?? (inferred && (isArray ? `${inferred}[]` : inferred));
  const element = typeof type === 'string' ? elementType(type) : '';
  const isUsersType = isQualifiedName(element) && (labels || element.includes('.'));
  const family = builtInFamily(element) ?? (isUsersType ? (labels ? TEXT : OTHER_TEXT) : undefined);
  if (!family) {
    const problem =
      given === undefined ? 'none follows from this schema' : 'it is not a supported column type';
    throw new OptionError(
      'type',
      `${problem}. Use json() for objects, column(z.string(), 'bigint') for 64 bits, and name the type after a transform. Name any other type with its schema, such as 'public.ltree'`,
    );
  }
  const shown = (reads: string, list: boolean) => (list ? `list of ${reads}s` : reads);
  const actual = shown(family.reads, element !== type);
  const natural = inferred && shown((builtInFamily(inferred) as Family).reads, isArray);
  if (natural && natural !== actual) {
    throw new OptionError('type', `${type} is read as a ${actual}, not as a ${natural}`);
  }
  return {
    type: type as string,
    typeIsNamed: given !== undefined,
    isArray: element !== type,
    hasNullItems: !item || acceptsNull(item),
    labels,
    family: isoFamily && given === undefined ? isoFamily : family,
  };
}

interface Inferred {
  readonly type: string | undefined;
  readonly isArray: boolean;
  /** The schema of an array's elements. */
  readonly item?: z.core.$ZodType;
  readonly labels?: readonly string[];
  readonly isoFamily?: Family | undefined;
}

function infer(schema: z.core.$ZodType, isArray = false): Inferred {
  const { def, values } = (schema as z.core.$ZodTypes)._zod;
  if ('innerType' in def) return infer(def.innerType, isArray);
  if (def.type === 'pipe') return infer(def.out, isArray);
  if (def.type === 'array' && !isArray) return { ...infer(def.element, true), item: def.element };
  const as = (type: string | undefined) => ({ type, isArray });
  if (values) {
    const choices = [...values].filter((value) => value !== null && value !== undefined);
    if (choices.every((value) => typeof value === 'string')) {
      return { ...as('text'), labels: choices };
    }
    if (choices.every((value) => typeof value === 'boolean')) return as('boolean');
    return as(choices.every(Number.isInteger) ? 'integer' : undefined);
  }
  const format = String((schema as { format?: unknown }).format);
  if (def.type === 'string') {
    const isoFamily = { date: ISO_DAY, datetime: ISO_INSTANT }[format];
    return { ...as(/^[gu]uid$/.test(format) ? 'uuid' : 'text'), isoFamily };
  }
  if (def.type === 'number') return as(format.includes('int') ? 'integer' : 'double precision');
  if (def.type === 'date') return as(TIMESTAMP);
  return as(def.type === 'boolean' ? 'boolean' : undefined);
}
