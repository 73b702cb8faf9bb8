import pg from 'pg';
import { KitError } from '../../core/errors.js';
import {
  DatabaseError,
  type DatabaseErrorCode,
  type DatabaseErrorDetails,
  STALE_LOCK_STATE,
} from '../errors.js';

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
export function statementError(error: unknown): unknown {
  return error instanceof pg.DatabaseError ? fromServer(error, 'QUERY_FAILED') : error;
}

/** A failure to open a connection or to keep it. */
export function connectionError(cause: unknown): KitError {
  if (cause instanceof KitError) return cause;
  if (cause instanceof pg.DatabaseError) return fromServer(cause, 'DATABASE_UNAVAILABLE');
  const { message, code } = cause as NodeJS.ErrnoException;
  return new DatabaseError(
    'DATABASE_UNAVAILABLE',
    `The database is unavailable: ${message || code}`,
    { cause },
  );
}

function fromServer(cause: pg.DatabaseError, fallback: DatabaseErrorCode): DatabaseError {
  hideValues(cause);
  const { code: sqlState = '', schema, table, constraint } = cause;
  const deadline = DEADLINES[sqlState];
  const code = deadline ? 'DATABASE_TIMEOUT' : (CODES[sqlState] ?? fallback);
  const columns = cause.column ? [cause.column] : constraint ? keyColumns(cause.detail) : undefined;
  const details = { cause, sqlState, schema, table, columns, constraint, deadline };
  return new DatabaseError(code, cause.message, details);
}

/** The server quotes rows and parameters, which may be secrets, and errors end up in logs. */
function hideValues(error: pg.DatabaseError): void {
  for (const field of ['detail', 'where', 'internalQuery']) {
    Object.defineProperty(error, field, { enumerable: false });
  }
  if (error.code?.startsWith('22')) {
    error.message = error.message.replace(/".*"/s, '"..."');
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
