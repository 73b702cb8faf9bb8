import { callerless } from '../../core/stack.js';
import { DatabaseError, type DatabaseErrorCode, type DatabaseErrorDetails } from '../errors.js';
import { STANDARD_GRAMMAR } from './commands.js';
import type { Engine } from './engine.js';

/** By the start of the driver's code, or by SQLite's message for drivers that give no exact code. */
const FAILURES: [DatabaseErrorCode, RegExp][] = [
  ['UNIQUE_VIOLATION', /^SQLITE_CONSTRAINT_(?:UNIQUE|PRIMARYKEY|ROWID)|UNIQUE constraint failed/],
  ['FOREIGN_KEY_VIOLATION', /^SQLITE_CONSTRAINT_FOREIGNKEY|FOREIGN KEY constraint failed/],
  ['NOT_NULL_VIOLATION', /^SQLITE_CONSTRAINT_NOTNULL|NOT NULL constraint failed/],
  ['CHECK_VIOLATION', /^SQLITE_CONSTRAINT_CHECK|CHECK constraint failed/],
  ['READ_ONLY_VIOLATION', /^SQLITE_READONLY|attempt to write a readonly database/],
  // SQLite says the same for a deadlock as for a wait that ran out. A new try can mend both.
  ['DATABASE_CONFLICT', /^SQLITE_(?:BUSY|LOCKED)|database is locked/],
  ['DATABASE_UNAVAILABLE', /^SQLITE_(?:CANTOPEN|NOTADB)|database (?:connection )?is not open/],
];

export const sqlite: Engine = {
  system: 'sqlite',
  // It is always serializable. The weakest level keeps a nested session's rules the same everywhere.
  defaultIsolation: 'read committed',
  grammar: STANDARD_GRAMMAR,
  refusesWritesIn: 'nothing',

  translate(cause) {
    const { code: given, message }: NodeJS.ErrnoException = Object(cause);
    const text = `${given} ${message}`;
    const listed = FAILURES.find(([, pattern]) => pattern.test(text))?.[0];
    if (!listed && !/^(?:ERR_)?SQLITE_/.test(text)) return undefined;
    const code = listed ?? 'QUERY_FAILED';
    return callerless(new DatabaseError(code, message, { cause, ...namesIn(message, code) }));
  },
};

/** Reads `UNIQUE constraint failed: pets.name, pets.owner`. A foreign key's message names nothing. */
function namesIn(message: string, code: DatabaseErrorCode): DatabaseErrorDetails {
  const subject = /constraint failed: (.+)/s.exec(message)?.[1];
  if (!subject) return {};
  // A check without a name is reported by its expression.
  if (code === 'CHECK_VIOLATION')
    return /^[\p{L}\d_]+$/u.test(subject) ? { constraint: subject } : {};
  const index = /^index '(.*)'$/s.exec(subject)?.[1];
  if (index) return { constraint: index };
  const [table = ''] = subject.split('.');
  return { table, columns: subject.slice(table.length + 1).split(`, ${table}.`) };
}
