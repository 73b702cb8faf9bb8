import {
  type DialectAdapter,
  type Driver,
  MysqlAdapter,
  MysqlDriver,
  PostgresAdapter,
  PostgresDriver,
  SqliteAdapter,
  SqliteDriver,
} from 'kysely';
import { isError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import { redactText } from '../../log/secrets.js';
import { DatabaseError } from '../errors.js';
import { holdsPassword } from '../sql/passwords.js';
import { STANDARD_GRAMMAR } from './commands.js';
import type { Engine } from './engine.js';
import { mysql } from './mysql.js';
import { postgres } from './postgres.js';
import { sqlite } from './sqlite.js';

const other: Engine = {
  system: 'other_sql',
  defaultIsolation: 'read committed',
  grammar: STANDARD_GRAMMAR,
  refusesWritesIn: 'nothing',
  translate(cause, { sql }) {
    if (!isError(cause)) return undefined;
    if (holdsPassword(sql)) {
      return callerless(new DatabaseError('QUERY_FAILED', 'A statement with a password failed.'));
    }
    return callerless(new DatabaseError('QUERY_FAILED', redactText(cause.message), { cause }));
  },
};

const KNOWN = [
  { name: 'Postgres', engine: postgres, Adapter: PostgresAdapter, OwnDriver: PostgresDriver },
  { name: 'Mysql', engine: mysql, Adapter: MysqlAdapter, OwnDriver: MysqlDriver },
  { name: 'Sqlite', engine: sqlite, Adapter: SqliteAdapter, OwnDriver: SqliteDriver },
];

/** The adapter tells the engine. `builtIn` is whether the driver is kysely's own for that engine. */
export function identify(adapter: DialectAdapter, driver: Driver) {
  const known = KNOWN.find(({ name, Adapter }) => isA(adapter, Adapter, `${name}Adapter`));
  if (!known) return { engine: other, builtIn: false };
  return { engine: known.engine, builtIn: isA(driver, known.OwnDriver, `${known.name}Driver`) };
}

/** Also by name, since a program may load kysely both as CommonJS and as ES modules. */
function isA(value: object, Class: abstract new (...args: never[]) => unknown, name: string) {
  for (let link = value; link; link = Object.getPrototypeOf(link)) {
    if (link === Class.prototype || link.constructor?.name === name) return true;
  }
  return false;
}
