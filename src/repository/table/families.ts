// A definition may name another type than its column has: z.string() on citext, z.number() on real.
// So a family never forces its own type on the column, and checks what the driver gives.
import { types } from 'node:util';
import { dateText, parseDate, readDate, type Zone } from './dates.js';

/** The SQL types that are read as one kind of value, and are compared in one way. */
export interface Family {
  readonly reads: 'string' | 'number' | 'boolean' | 'date' | 'Buffer';
  /** Keys of one group can be related to each other. */
  readonly group: string;
  readonly expected: string;
  accepts(value: unknown): boolean;
  /** Values such as NaN, which a column can hold and a filter can only test for equality. */
  readonly specials?: readonly unknown[];
  /** The type of filter values: wide, so that one out of range only fails to match. */
  readonly cast?: string;
  /** Without a `cast`, filter values take the column's own type, or this one if it is wider. */
  readonly atLeast?: string;
  /** The SQL that selects a column, where the driver's own reading is not exact. */
  select?(column: string): string;
  /** Takes the driver's value or the server's text. Gives `undefined` for a value of another type. */
  read(value: unknown): unknown;
  write?(value: unknown): unknown;
  /** For dates. */
  readonly zone?: Zone;
}

const matches = (pattern: RegExp) => (value: unknown) =>
  typeof value === 'string' && pattern.test(value);

/** PostgreSQL refuses NUL, and half a surrogate pair would be stored as another character. */
export const isStorableText = (value: unknown): value is string =>
  typeof value === 'string' && !value.includes('\0') && !/\p{Surrogate}/u.test(value);

const asText = (column: string) => `${column}::text`;
/** Unlike a cast, JSON has ISO dates under every `DateStyle`. */
const asIsoText = (column: string) => `to_json(${column}) #>> '{}'`;

/** With `extra_float_digits` at 0, as some hosts have it, the server prints too few digits. */
const asExactNumber = (column: string) =>
  `case when current_setting('extra_float_digits')::int > 0 or ${column} = case when false then ${column} else ${column}::text::numeric end then ${column}::text else btrim(to_char(${column}::float8, '9.9999999999999999EEEE')) end`;

function readText(value: unknown): unknown {
  if (typeof value === 'string') return value;
  const isExact = typeof value === 'number' && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  return isExact || typeof value === 'bigint' ? String(value) : undefined;
}

const digitsOf = (text: string) => text.replace(/e.*|\D/g, '').replace(/^0+|0+$/g, '');

/** The driver gives bigint and numeric as text. No digit may be lost. */
function readNumber(value: unknown): unknown {
  if (typeof value === 'number') return value;
  const text = typeof value === 'string' || typeof value === 'bigint' ? String(value) : '';
  if (!/^-?(\d+(\.\d+)?(e[+-]\d+)?|NaN|Infinity)$/.test(text)) return undefined;
  const number = Number(text);
  // Only a float has an exponent.
  return text.includes('e') || digitsOf(String(number)) === digitsOf(text) ? number : undefined;
}

export const TEXT: Family = {
  reads: 'string',
  group: 'text',
  expected: 'well-formed text without NUL',
  accepts: isStorableText,
  read: readText,
};

// For z.iso.date() and z.iso.datetime(), whose column may be text or a type that pg reads as a Date.
export const ISO_DAY: Family = { ...TEXT, select: asIsoText };
export const ISO_INSTANT: Family = { ...ISO_DAY };

/** Any type whose text the server has to check, such as `inet`, `interval` or an extension's. */
export const OTHER_TEXT: Family = {
  ...TEXT,
  // A cast to text would add /32 to an address.
  select: (column) => `case when ${column} is not null then concat(${column}) end`,
};

export const UUID: Family = {
  ...TEXT,
  expected: 'a UUID',
  accepts: matches(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i),
};

const isDay = (value: unknown) =>
  matches(/^[\d-]+( BC)?$/)(value) && parseDate(value as string) !== undefined;

export const DAY: Family = {
  reads: 'string',
  group: 'day',
  expected: 'a date as text, such as 2030-12-31',
  accepts: isDay,
  specials: ['infinity', '-infinity'],
  select: asIsoText,
  read: (value) => (isDay(value) || matches(/^-?infinity$/)(value) ? value : undefined),
};

export const BIGINT: Family = {
  reads: 'string',
  group: 'integer',
  expected: 'a 64-bit integer as text',
  accepts: (value) =>
    matches(/^-?\d{1,19}$/)(value) &&
    BigInt.asIntN(64, BigInt(value as string)) === BigInt(value as string),
  cast: 'bigint',
  // A team's own pg.Pool may read it as a number.
  select: asText,
  read: readText,
};

export const NUMERIC: Family = {
  reads: 'string',
  group: 'numeric',
  expected: 'a decimal number as text',
  accepts: matches(/^-?\d+(\.\d+)?$/),
  specials: ['NaN', 'Infinity', '-Infinity'],
  atLeast: 'numeric',
  select: asText,
  read: readText,
};

export const INTEGER: Family = {
  reads: 'number',
  group: 'integer',
  expected: 'a whole number',
  accepts: Number.isSafeInteger,
  cast: 'bigint',
  read(value) {
    const number = readNumber(value);
    return Number.isSafeInteger(number) ? number : undefined;
  },
};

export const FLOAT: Family = {
  reads: 'number',
  group: 'float',
  expected: 'a finite number',
  accepts: Number.isFinite,
  specials: [Number.NaN, Infinity, -Infinity],
  atLeast: 'numeric',
  select: asExactNumber,
  read: readNumber,
};

const BOOLEANS = new Map<unknown, boolean>([
  [true, true],
  [false, false],
  ['true', true],
  ['false', false],
]);

export const BOOLEAN: Family = {
  reads: 'boolean',
  group: 'boolean',
  expected: 'true or false',
  accepts: (value) => typeof value === 'boolean',
  cast: 'boolean',
  read: (value) => BOOLEANS.get(value),
};

export const BYTES: Family = {
  reads: 'Buffer',
  group: 'bytes',
  expected: 'a Buffer or a Uint8Array',
  accepts: types.isUint8Array,
  cast: 'bytea',
  read(value) {
    if (types.isUint8Array(value)) return value;
    return matches(/^\\x/)(value) ? Buffer.from((value as string).slice(2), 'hex') : undefined;
  },
};

function dates(zone: Zone): Family {
  const accepts = (value: unknown) => types.isDate(value) && !Number.isNaN(value.getTime());
  const specials: readonly unknown[] = [Infinity, -Infinity];
  return {
    reads: 'date',
    group: 'date',
    expected: 'a valid Date',
    accepts,
    specials,
    atLeast: 'timestamp',
    read(value) {
      const date = typeof value === 'string' ? readDate(value, zone) : value;
      return accepts(date) || specials.includes(date) ? date : undefined;
    },
    write: (value) => (types.isDate(value) ? dateText(value, zone) : String(value)),
    zone,
  };
}

/** On a column without a zone it holds local times, as `pg` and `db.query` do. */
export const INSTANT = dates('local');

export const UTC_CLOCK: Family = { ...dates('utc'), select: asIsoText };
