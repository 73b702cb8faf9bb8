import { DatabaseError } from '../errors.js';
import { traitsOf } from '../sql/traits.js';

export interface Statement {
  readonly sql: string;
  readonly parameters?: readonly unknown[];
  /** What kysely compiled it from. */
  readonly query?: { readonly kind: string; readonly withoutParsers?: boolean };
  /** Once this is aborted, the statement is not sent. One that is running goes on. */
  readonly abandoned?: AbortSignal;
  /** Gives only the first `rows`, and leaves the others under `name` until the transaction ends. */
  readonly portal?: { readonly name: string; readonly rows: number };
  /** For a DO block of the kit's own, which would otherwise cost a reset. */
  readonly leavesNothing?: boolean;
  /** Gives each value as text, whatever parsers the user has set. */
  readonly asText?: boolean;
}

export interface SavepointStep {
  readonly command: 'savepoint' | 'rollback to' | 'release';
  readonly name: string;
}

/** The statements that read a result in chunks. `open` may give rows too. */
export interface CursorStatements {
  readonly open: Statement;
  readonly fetch: Statement;
  readonly close: Statement;
  /** Otherwise the cursor is open only if the reply to `open` is `SUSPENDED`. */
  readonly declared: boolean;
}

/** Only a select can be declared as a cursor. Any other statement leaves its rows in a portal. */
export function postgresCursor(
  { sql, parameters }: Statement,
  name: string,
  size: number,
): CursorStatements {
  const declared = traitsOf(sql).selects;
  return {
    open: declared
      ? { sql: `declare ${name} no scroll cursor for ${sql}`, parameters }
      : { sql, parameters, portal: { name, rows: size } },
    fetch: { sql: `fetch ${size} from ${name}` },
    close: { sql: `close ${name}` },
    declared,
  };
}

/** Longer texts are bulk writes, which seldom repeat and hold much of the server's memory. */
const LONGEST_TEXT = 10_000;

/** A changed result type, a lost statement, or a parameter that no longer fits its column. */
const MAYBE_OUT_OF_DATE = /^(0A|26|42|22)/;

const SINGLE_STATEMENTS = /^(Select|Insert|Update|Delete|Merge)QueryNode$/;

/** Raw text without parameters may hold several commands, which cannot be prepared. */
export function isPreparable({ sql, parameters, query }: Statement): boolean {
  if (!query || sql.length > LONGEST_TEXT) return false;
  return Boolean(parameters?.length) || SINGLE_STATEMENTS.test(query.kind);
}

export function maybeOutOfDate(error: unknown): boolean {
  return error instanceof DatabaseError && MAYBE_OUT_OF_DATE.test(error.sqlState ?? '');
}
