import { constants } from 'node:buffer';
import pg from 'pg';
import { KitError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import {
  DatabaseError,
  type DatabaseErrorCode,
  type DatabaseErrorDetails,
  STALE_LOCK_STATE,
} from '../errors.js';
import { holdsPassword, isPasswordIn } from '../sql/passwords.js';

const CODES: Record<string, DatabaseErrorCode> = {
  '23001': 'FOREIGN_KEY_VIOLATION', // ON DELETE RESTRICT, from PostgreSQL 18
  '23502': 'NOT_NULL_VIOLATION',
  '23503': 'FOREIGN_KEY_VIOLATION',
  '23505': 'UNIQUE_VIOLATION',
  '23514': 'CHECK_VIOLATION',
  '23P01': 'EXCLUSION_VIOLATION',
  '25006': 'READ_ONLY_VIOLATION',
  '40001': 'DATABASE_CONFLICT',
  '40P01': 'DATABASE_CONFLICT',
  [STALE_LOCK_STATE]: 'STALE_LOCK',
};

const DEADLINES: Record<string, DatabaseErrorDetails['deadline']> = {
  '25P03': 'idleTransaction',
  '55P03': 'lock',
  '57014': 'statement',
};

/** A statement's failure. One that is not the server's, such as a throwing `toJSON`, passes through. */
export function statementError(error: unknown, sql: string): unknown {
  return error instanceof pg.DatabaseError ? fromServer(error, 'QUERY_FAILED', sql) : error;
}

/** pg could not decode a reply, and cannot find the start of the next one. */
export function readError(cause: unknown): unknown {
  if ((cause as NodeJS.ErrnoException | undefined)?.code !== 'ERR_STRING_TOO_LONG') return cause;
  const message = `A value is too large to read: its text may have ${constants.MAX_STRING_LENGTH} characters, and a bytea takes two for each byte. Read it in parts.`;
  return callerless(new DatabaseError('QUERY_FAILED', message, { cause }));
}

/** A standby also refuses to begin a serializable or a read-write transaction, with another code. */
export function refusesWrites(error: unknown): boolean {
  if (!(error instanceof pg.DatabaseError)) return false;
  return (
    error.code === '25006' || (error.code === '0A000' && /check_hook/.test(`${error.routine}`))
  );
}

/** A failure to open a connection or to keep it. */
export function connectionError(cause: unknown, sql = ''): KitError {
  if (cause instanceof KitError) return cause;
  if (cause instanceof pg.DatabaseError) return fromServer(cause, 'DATABASE_UNAVAILABLE', sql);
  const { message, code }: NodeJS.ErrnoException = Object(cause);
  const text = `The database is unavailable: ${message || code}`;
  return callerless(new DatabaseError('DATABASE_UNAVAILABLE', text, { cause }));
}

export function fromServer(
  cause: pg.DatabaseError,
  fallback: DatabaseErrorCode,
  sql: string,
): DatabaseError {
  const { code: sqlState = '', schema, table, constraint } = cause;
  const deadline = DEADLINES[sqlState];
  const code = deadline ? 'DATABASE_TIMEOUT' : (CODES[sqlState] ?? fallback);
  const columns = cause.column ? [cause.column] : constraint ? keyColumns(cause.detail) : undefined;
  hideValues(cause, sql);
  const details = { cause, sqlState, schema, table, columns, constraint, deadline };
  return callerless(new DatabaseError(code, cause.message, details));
}

const SYNTAX_ERROR = '42601';
/** The states that may quote the SQL itself, a connection string or an option. Others quote names. */
const QUOTES_TEXT = /^(?:42601|08|F0|HV|P0|XX)/;
/** The quotation marks depend on the server's language. */
const QUOTED = /["«»].*["«»]/s;
/** It may be a password after a mistyped keyword. */
const QUOTED_LITERAL = /^.\s?(?:e|u&)?(?:'|\$(?!\d))/i;

/** The server quotes rows and parameters, which may be secrets, and errors end up in logs. */
function hideValues(error: pg.DatabaseError, sql: string): void {
  for (const field of ['detail', 'where', 'internalQuery']) {
    Object.defineProperty(error, field, { enumerable: false });
  }
  const { code = '', message } = error;
  const quoted = QUOTED.exec(message)?.[0] ?? '';
  const hasPassword = holdsPassword(sql);
  if (hasPassword) Object.assign(error, { where: undefined, internalQuery: undefined });
  const mayQuotePassword = hasPassword
    ? QUOTES_TEXT.test(code) || isPasswordIn(sql, quoted.slice(1, -1).trim())
    : code === SYNTAX_ERROR && QUOTED_LITERAL.test(quoted);
  if (mayQuotePassword) Object.assign(error, { detail: undefined, hint: undefined });
  if (mayQuotePassword || code.startsWith('22')) {
    error.message = message.replace(QUOTED, '"..."');
    error.stack = `${error.name}: ${error.message}`;
  }
}

const NAME = /"(?:[^"]|"")+"|[^\s,()"]+/g;
const KEY = new RegExp(`^[^(]*\\(((?:${NAME.source})(?:, (?:${NAME.source}))*)\\)=\\(`);

/** Reads `Key (a, "B")=(1, 2) already exists`. A key over an expression gives nothing. */
function keyColumns(detail = ''): string[] | undefined {
  return KEY.exec(detail)?.[1]
    ?.match(NAME)
    ?.map((name) => (name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : name));
}
