import { MysqlDialect, PostgresDialect, SqliteDialect } from 'kysely';
import { createPool } from 'mysql2';
import pg from 'pg';
import { Database } from 'plinthkit/database';
import { afterAll, beforeAll, beforeEach, onTestFinished } from 'vitest';
import { type Db, run, type Schema } from '../database/helpers.js';
import { recordingLogger, startMariaDb } from '../support/index.js';
import { requireDriver } from '../support/test-drivers.js';

export const Sqlite = requireDriver('better-sqlite3');
/** Another version than the kit's own, as a team's pool may be. */
export const otherPg = requireDriver('pg');

/** A Database for one test. `end` closes what the dialect was given. */
export function over(dialect, end = () => {}, options = {}) {
  const logger = recordingLogger();
  const db = new Database<Schema>({ dialect, logger, ...options });
  onTestFinished(async () => {
    await db.close();
    await end();
  });
  return { db, logger };
}

export function withNotes(db: Db) {
  beforeAll(() => run(db.query, 'create table notes (text varchar(100) primary key)'));
  beforeEach(async () => void (await run(db.query, 'delete from notes')));
}

/** A server of the file's own, with an empty `notes` table for each test. */
export async function mariaDb() {
  const server = await startMariaDb();
  const adminPool = createPool(server.url);
  const admin = new Database<Schema>({ dialect: new MysqlDialect({ pool: adminPool }) });
  withNotes(admin);
  afterAll(async () => {
    await adminPool.promise().end();
    await server.dispose();
  });
  return {
    url: server.url,
    admin,
    open({ uri = server.url, connectionLimit = 3, ...options } = {}) {
      const pool = createPool({ uri, connectionLimit });
      const end = () => new Promise((resolve) => pool.end(resolve));
      return { pool, ...over(new MysqlDialect({ pool }), end, options) };
    },
  };
}

export function openSqlite({ file = ':memory:', ...options } = {}) {
  const handle = new Sqlite(file, { timeout: 0 });
  handle.exec('create table if not exists notes (text text primary key)');
  const dialect = new SqliteDialect({ database: handle });
  return { handle, dialect, ...over(dialect, () => handle.close(), options) };
}

/** The pool has no error listener, so an error that the kit lets through fails the run. */
export function openPgPool(connectionString, { driver = pg, max = 3, ...options } = {}) {
  const pool = new driver.Pool({ connectionString, max });
  return { pool, ...over(new PostgresDialect({ pool }), () => pool.end(), options) };
}

/** A dialect whose driver has some methods replaced. Each gets the original first. */
export function withDriver(dialect, replacements) {
  return {
    createAdapter: () => dialect.createAdapter(),
    createQueryCompiler: () => dialect.createQueryCompiler(),
    createIntrospector: (db) => dialect.createIntrospector(db),
    createDriver() {
      const driver = dialect.createDriver();
      for (const [name, replacement] of Object.entries(replacements)) {
        driver[name] = replacement?.bind(undefined, driver[name].bind(driver));
      }
      return driver;
    },
  };
}
