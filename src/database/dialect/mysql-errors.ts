import { callerless } from '../../core/stack.js';
import type { Statement } from '../driver/statement.js';
import { DatabaseError, type DatabaseErrorCode, type DatabaseErrorDetails } from '../errors.js';
import { onlyTable } from '../sql/only-table.js';
import { holdsPassword } from '../sql/passwords.js';

/** As mysql2 makes them. Its `code` is of no use, since it names MariaDB's numbers wrongly. */
interface MysqlError extends Error {
  errno?: number;
  sqlState?: string;
  fatal?: boolean;
}

const NUMBERS: [DatabaseErrorCode, ...number[]][] = [
  ['UNIQUE_VIOLATION', 1022, 1062, 1169, 1586, 1761, 1762, 1859],
  ['FOREIGN_KEY_VIOLATION', 1216, 1217, 1451, 1452],
  ['NOT_NULL_VIOLATION', 1048, 1263, 1364],
  ['CHECK_VIOLATION', 3819],
  ['READ_ONLY_VIOLATION', 1792, 1836],
  ['DATABASE_CONFLICT', 1020, 1213, 3101],
  ['DATABASE_UNAVAILABLE', 1053, 1152, 1927, 3169],
];

const DEADLINES: Record<number, DatabaseErrorDetails['deadline']> = {
  1205: 'lock',
  3572: 'lock',
  1317: 'statement',
  1969: 'statement',
  3024: 'statement',
};

/** MySQL uses this number for something else. */
const MARIADB_CHECK = 4025;
const REFUSED_BY_OPTION = 1290;
const SYNTAX = 1064;
/** Their messages quote only names. 1644 is the user's own SIGNAL. */
const QUOTE_NAMES = new Set([
  1020, 1044, 1045, 1048, 1049, 1050, 1051, 1052, 1054, 1060, 1061, 1072, 1091, 1142, 1143, 1146,
  1263, 1264, 1265, 1364, 1406, 1451, 1452, 1644, 3819, 4025,
]);

const DUPLICATE = /^(Duplicate entry )'.*'( for key '([^']*)')$/s;
const FOREIGN_KEY = /\(`([^`]*)`\.`([^`]*)`, CONSTRAINT `([^`]*)` FOREIGN KEY \(([^)]*)\)/;
const CHECK = /constraint ['`]([^'`]*)['`](?: failed for `([^`]*)`\.`([^`]*)`)?/i;
const QUOTED = /'([^']*)'/;

export function translateMysql(error: unknown, statement: Statement): DatabaseError | undefined {
  const cause: MysqlError = Object(error);
  if (!cause.fatal && typeof cause.sqlState !== 'string') return undefined;
  const deadline = DEADLINES[cause.errno ?? 0];
  const code = deadline ? 'DATABASE_TIMEOUT' : codeOf(cause);
  const details = { cause, sqlState: cause.sqlState || undefined, deadline };
  const names = namesIn(cause.message, code, statement);
  hideValues(cause, statement);
  return callerless(new DatabaseError(code, cause.message, { ...details, ...names }));
}

function codeOf({ errno = 0, sqlState, fatal, message }: MysqlError): DatabaseErrorCode {
  if (fatal || sqlState === '08S01') return 'DATABASE_UNAVAILABLE';
  if (errno === MARIADB_CHECK && sqlState === '23000') return 'CHECK_VIOLATION';
  if (errno === REFUSED_BY_OPTION && /read.only/.test(message)) return 'READ_ONLY_VIOLATION';
  const listed = NUMBERS.find((row) => row.includes(errno))?.[0];
  return listed ?? (sqlState === '40001' ? 'DATABASE_CONFLICT' : 'QUERY_FAILED');
}

function namesIn(
  message: string,
  code: DatabaseErrorCode,
  { query }: Statement,
): DatabaseErrorDetails {
  // Most messages name no table.
  const written = query && onlyTable(query)?.identifier.name;
  switch (code) {
    case 'UNIQUE_VIOLATION': {
      // MySQL 8 puts the table in front of the key's name, and MariaDB does not.
      const [, table, constraint] =
        /^(?:([^.]*)\.)?(.+)/.exec(DUPLICATE.exec(message)?.[3] ?? '') ?? [];
      return { table: table ?? written, constraint };
    }
    case 'FOREIGN_KEY_VIOLATION': {
      const [, schema, table, constraint, key] = FOREIGN_KEY.exec(message) ?? [];
      return { schema, table, constraint, columns: key?.slice(1, -1).split('`, `') };
    }
    case 'NOT_NULL_VIOLATION': {
      const column = QUOTED.exec(message)?.[1];
      return { table: written, columns: column ? [column] : undefined };
    }
    case 'CHECK_VIOLATION': {
      const [, constraint, schema, table] = CHECK.exec(message) ?? [];
      return { schema, table: table ?? written, constraint };
    }
    default:
      return {};
  }
}

/** mysql2 puts the parameters into the SQL, and the server quotes values. Errors end up in logs. */
function hideValues(error: MysqlError, { sql, parameters }: Statement): void {
  const { errno = 0, message, stack } = error;
  const hasPassword = holdsPassword(sql);
  for (const field of ['sql', 'sqlMessage']) {
    Object.defineProperty(error, field, { enumerable: false, ...(hasPassword && { value: '' }) });
  }
  const isPlainSyntax = errno === SYNTAX && !parameters?.length && !hasPassword;
  if (QUOTE_NAMES.has(errno) || isPlainSyntax) return;
  error.message = DUPLICATE.test(message)
    ? message.replace(DUPLICATE, "$1'...'$2")
    : message.replace(/'.*'|'.*/s, "'...'");
  error.stack = stack?.replace(message, () => error.message);
}
