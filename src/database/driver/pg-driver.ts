import { PostgresAdapter, PostgresIntrospector, PostgresQueryCompiler } from 'kysely';
import { mayWrite } from '../session/writes.js';
import { beginCommands, beginSql, commit, rollback } from './commands.js';
import type { Connection } from './connection.js';
import type { Driver } from './driver.js';
import { sharedLanguage } from './language.js';
import { canPrepare, runStatement } from './run-statement.js';
import { postgresCursor } from './statement.js';

/** PostgreSQL and PGlite, on the kit's own connections. */
export const pgDriver: Driver<Connection> = {
  language: sharedLanguage({
    createAdapter: () => new PostgresAdapter(),
    createQueryCompiler: () => new PostgresQueryCompiler(),
    createIntrospector: (db) => new PostgresIntrospector(db),
  }),
  postgres: true,
  defaultIsolation: 'read committed',

  mayWrite,
  cursorStatements: postgresCursor,
  savepointStatement: ({ command, name }) => ({
    sql: `${command} "${name.replaceAll('"', '""')}"`,
  }),

  canBeginWith: canPrepare,
  run(connection, statement, timeout, signal, prepared, opening) {
    const begin = opening && beginCommands(connection, opening);
    return runStatement(connection, statement, timeout, signal, prepared, begin);
  },

  begin: (connection, settings, mode, timeout, signal) =>
    connection.send({ sql: beginSql(connection, settings, mode) }, timeout, signal),
  commit: (connection, timeout, check) =>
    commit(connection, timeout, check ? { sql: `${check}; commit` } : undefined),
  rollback: (connection, timeout, name) =>
    rollback(
      connection,
      timeout,
      name ? { sql: `rollback to ${name}; release ${name}` } : undefined,
    ),
  savepoint(connection, name, readOnly, timeout) {
    const sql = `savepoint ${name}${readOnly ? '; set transaction read only' : ''}`;
    return connection.send({ sql }, timeout);
  },
  releaseSavepoint: (connection, name, timeout) =>
    connection.send({ sql: `release ${name}` }, timeout),
};
