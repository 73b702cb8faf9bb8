import pg from 'pg';

/** What the server said to one statement. */
export interface Reply {
  readonly command: string | null;
  readonly rowCount: number | null;
  readonly rows: unknown[];
}

const INT8 = 20;
const NUMERIC = 1700;
const INT8_ARRAY = 1016;
const NUMERIC_ARRAY = 1231;
const TEXT_ARRAY = 1009;

const sharedParser: (type: number, format?: 'text' | 'binary') => unknown = pg.types.getTypeParser;
const asText = (text: string) => text;

/** pg's parsers, except that int8 and numeric stay text: pg itself reads numeric[] as floats. */
export const exactTypes = {
  getTypeParser(type: number, format?: 'text' | 'binary') {
    if (type === INT8 || type === NUMERIC) return asText;
    return sharedParser(type === INT8_ARRAY || type === NUMERIC_ARRAY ? TEXT_ARRAY : type, format);
  },
} as pg.CustomTypesConfig;

const LASTING_COMMANDS = new Set(['SET', 'LISTEN', 'PREPARE']);
const LASTING_TEXT = /advisory_lock|set_config|\btemp(?:orary)?\s|pg_temp|with\s+hold/i;
const LOCAL_SET = /^\s*set\s+(?:local|transaction|constraints)\b[^;]*;?\s*$/i;

/** Whether the text shows state that outlives a transaction. A false alarm only costs a reset. */
export function mentionsLastingState(sql: string): boolean {
  return LASTING_TEXT.test(sql);
}

export function leftLastingState(sql: string, { command }: Reply): boolean {
  return LASTING_COMMANDS.has(command as string) && !LOCAL_SET.test(sql);
}

const FULL_ROLLBACK = /\b(?:abort|rollback)\b(?!\s+(?:(?:work|transaction)\s+)?to\b)/i;

/** The status does not show it when a new transaction follows, as in ROLLBACK AND CHAIN. */
export function rolledBackFully(sql: string, { command }: Reply): boolean {
  return command === 'ROLLBACK' && FULL_ROLLBACK.test(sql);
}
