import type { QueryResult } from 'kysely';
import pg from 'pg';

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
const INT8_ARRAY = 1016;
const NUMERIC_ARRAY = 1231;
const TEXT_ARRAY = 1009;

const sharedParser: (type: number, format?: 'text' | 'binary') => unknown = pg.types.getTypeParser;
const asText = (text: string) => text;

/** pg's parsers, except that int8 and numeric stay text: pg itself reads numeric[] as floats. */
export function exactParser(type: number, format?: 'text' | 'binary'): unknown {
  if (type === INT8 || type === NUMERIC) return asText;
  return sharedParser(type === INT8_ARRAY || type === NUMERIC_ARRAY ? TEXT_ARRAY : type, format);
}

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
