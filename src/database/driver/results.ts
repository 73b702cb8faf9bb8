import { isDeepStrictEqual } from 'node:util';
import type { QueryResult } from 'kysely';
import pg from 'pg';
import { parseUsualTimestamp } from './timestamp.js';

/** What the server said to one statement. */
export interface Reply {
  readonly command: string | null;
  readonly rowCount: number | null;
  readonly rows: unknown[];
  /** As a dialect gave it, with `insertId` and the counts. */
  readonly result?: QueryResult<unknown>;
}

/** The `command` of a reply whose portal has more rows. */
export const SUSPENDED = 'SUSPENDED';

const INT8 = 20;
const NUMERIC = 1700;
const TIMESTAMPTZ = 1184;
const INT8_ARRAY = 1016;
const NUMERIC_ARRAY = 1231;
const TEXT_ARRAY = 1009;

const sharedParser: (type: number, format?: 'text' | 'binary') => unknown = pg.types.getTypeParser;
const asText = (text: string) => text;

/** pg's parsers, except that int8 and numeric stay text: pg itself reads numeric[] as floats. */
export function exactParser(type: number, format?: 'text' | 'binary'): unknown {
  if (type === INT8 || type === NUMERIC) return asText;
  if (type === TIMESTAMPTZ && format !== 'binary') return timestampParser();
  return sharedParser(type === INT8_ARRAY || type === NUMERIC_ARRAY ? TEXT_ARRAY : type, format);
}

type Parser = (text: string) => unknown;

const SAMPLE = '2030-01-02 03:04:05.678901+01';
let timestamps: { shared: Parser; chosen: Parser } | undefined;

/** A faster one in place of pg's. A parser that the user has set for all of pg stays. */
function timestampParser(): Parser {
  const shared = sharedParser(TIMESTAMPTZ) as Parser;
  if (timestamps?.shared !== shared) {
    // Under another DateStyle than ISO, pg would give null.
    const faster = (text: string) => parseUsualTimestamp(text) ?? shared(text) ?? text;
    timestamps = { shared, chosen: readsAsPgDoes(shared) ? faster : shared };
  }
  return timestamps.chosen;
}

function readsAsPgDoes(parse: Parser): boolean {
  try {
    return (
      parse.name === 'parseDate' && isDeepStrictEqual(parse(SAMPLE), parseUsualTimestamp(SAMPLE))
    );
  } catch {
    return false;
  }
}

export const writesUtc = (): boolean => pg.defaults.parseInputDatesAsUTC === true;

export const textTypes = { getTypeParser: () => asText } as unknown as pg.CustomTypesConfig;

/** Reads an array of any depth, with `parse` for each element that is not null. */
export function arrayParser(parse: (text: string) => unknown): (text: string) => unknown {
  const parseAll = (item: unknown): unknown =>
    Array.isArray(item) ? item.map(parseAll) : item === null ? null : parse(item as string);
  return (text) => parseAll((sharedParser(TEXT_ARRAY) as (text: string) => unknown)(text));
}

const FULL_ROLLBACK = /\b(?:abort|rollback)\b(?!\s+(?:(?:work|transaction)\s+)?to\b)/i;

/** The status does not show it when a new transaction follows, as in ROLLBACK AND CHAIN. */
export function rolledBackFully(sql: string, { command }: Reply): boolean {
  return command === 'ROLLBACK' && FULL_ROLLBACK.test(sql);
}
