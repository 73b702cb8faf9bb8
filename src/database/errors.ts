import { brand } from '../core/copies.js';
import { KitError, OptionError } from '../core/errors.js';
import { callerless } from '../core/stack.js';

export type DatabaseErrorCode =
  | 'UNIQUE_VIOLATION'
  | 'FOREIGN_KEY_VIOLATION'
  | 'NOT_NULL_VIOLATION'
  | 'CHECK_VIOLATION'
  | 'EXCLUSION_VIOLATION'
  | 'READ_ONLY_VIOLATION'
  | 'DATABASE_CONFLICT'
  | 'DATABASE_TIMEOUT'
  | 'DATABASE_UNAVAILABLE'
  | 'QUERY_FAILED'
  | 'COMMIT_UNKNOWN'
  | 'SESSION_ABORTED'
  | 'SESSION_ENDED'
  | 'SESSION_MISUSED'
  | 'STALE_LOCK';

/** The SQLSTATE with which the server refuses a stale holder. The class is the kit's own. */
export const STALE_LOCK_STATE = 'PKF01';

export interface DatabaseErrorDetails {
  cause?: unknown;
  sqlState?: string | undefined;
  schema?: string | undefined;
  table?: string | undefined;
  columns?: readonly string[] | undefined;
  constraint?: string | undefined;
  deadline?: 'connect' | 'statement' | 'idleTransaction' | 'lock' | undefined;
}

/** A statement, a connection or a session failed. The driver's own error is the `cause`. */
export class DatabaseError extends KitError<DatabaseErrorCode> {
  override name = 'DatabaseError';
  /** The five-character SQLSTATE, where the server reported the failure. SQLite has none. */
  declare readonly sqlState?: string;
  declare readonly schema?: string;
  declare readonly table?: string;
  /** The column at fault, where there is exactly one. */
  declare readonly column?: string;
  /** Every column of the key at fault. PostgreSQL names none for a check constraint. */
  declare readonly columns?: readonly string[];
  declare readonly constraint?: string;
  /** Which wait ran out, for `DATABASE_TIMEOUT`. */
  declare readonly deadline?: NonNullable<DatabaseErrorDetails['deadline']>;

  constructor(code: DatabaseErrorCode, message: string, details: DatabaseErrorDetails = {}) {
    const { cause, ...facts } = details;
    super(code, message, { cause });
    for (const [name, value] of Object.entries(facts)) {
      if (value !== undefined) Object.assign(this, { [name]: value });
    }
    if (facts.columns?.length === 1) Object.assign(this, { column: facts.columns[0] });
  }
}
brand(DatabaseError, 'DatabaseError');

const TIMEOUTS = {
  connect:
    'No database connection within %. Every connection of the pool is in use, or the server, the password function or onConnect is not answering.',
  statement: 'The statement did not finish within %.',
  idleTransaction: 'The session ran no statement within % and was rolled back.',
};

export function timedOut(
  deadline: keyof typeof TIMEOUTS,
  milliseconds: number,
  setting = `${deadline}Timeout`,
): DatabaseError {
  const message = TIMEOUTS[deadline].replace('%', `${setting} (${milliseconds} ms)`);
  return callerless(new DatabaseError('DATABASE_TIMEOUT', message, { deadline }));
}

export function commitUnknown(cause: unknown): DatabaseError {
  if (isCommitUnknown(cause)) return cause;
  const message =
    'The connection was lost before the database confirmed the commit. The write may or may not have been applied: check before repeating it.';
  return callerless(new DatabaseError('COMMIT_UNKNOWN', message, { cause }));
}

export function commitUnconfirmed(cause: unknown): DatabaseError {
  const message =
    'The commit was stopped before a synchronous standby confirmed it. The primary has the write, but a failover may lose it: check the standbys before repeating it.';
  return callerless(new DatabaseError('COMMIT_UNKNOWN', message, { cause }));
}

export function isCommitUnknown(error: unknown): error is DatabaseError {
  return error instanceof DatabaseError && error.code === 'COMMIT_UNKNOWN';
}

export function sessionAborted(cause: unknown): DatabaseError {
  const message =
    'An earlier statement failed, so this session can only roll back. To carry on after a failure, run that statement in a nested session.';
  return callerless(new DatabaseError('SESSION_ABORTED', message, { cause }));
}

export function sessionEnded(): DatabaseError {
  const message =
    'The session that this work belongs to has ended. Await the work inside the session, or start it with db.afterCommit() or db.outside().';
  return callerless(new DatabaseError('SESSION_ENDED', message));
}

/** For an option or a method that a Database over a dialect lacks. */
export function notWithDialect(option: string, needs: string): OptionError {
  return new OptionError(option, `it needs ${needs}`);
}

export const POSTGRES_URL = 'a PostgreSQL url, and this Database has a dialect';

export function sessionMisused(problem: string): DatabaseError {
  return callerless(new DatabaseError('SESSION_MISUSED', problem));
}
