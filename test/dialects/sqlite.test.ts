import { join } from 'node:path';
import { inspect } from 'node:util';
import { SqliteAdapter, SqliteDialect } from 'kysely';
import { Database } from 'plinthkit/database';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { sessionContract } from '../database/contract/index.js';
import type { Target } from '../database/contract/target.js';
import { failure, notes, run, write } from '../database/helpers.js';
import { gate, until } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { dialectContract } from './cooperation.js';
import { openSqlite, over, Sqlite, withDriver, withNotes } from './helpers.js';

const boom = new Error('boom');

const CODES = { '40001': 'BUSY_SNAPSHOT', '40P01': 'BUSY', '23505': 'CONSTRAINT_UNIQUE' };
const target: Target = {
  lacks: {
    'PostgreSQL syntax': 'Errors have tests of their own below. SQLite is always serializable.',
    "the kit's own pool": "Values and connection state are the handle's.",
    fencing: 'It needs PostgreSQL.',
    'slow statements': 'better-sqlite3 blocks the process, so no deadline can pass meanwhile.',
  },
  raise: (state) => `select fail_with('SQLITE_${CODES[state]}')`,
  sleep: () => '',
};

describe('the session contract', () => {
  const database = new Sqlite(':memory:').function('fail_with', (code) => {
    throw new Sqlite.SqliteError('raised', code);
  });
  const db = new Database({ dialect: new SqliteDialect({ database }) });
  withNotes(db);
  afterAll(() => db.close().then(() => database.close()));
  sessionContract(db, target);
});

dialectContract(
  ({ one: _always, ...options } = {}) => {
    const opened = openSqlite(options);
    return { ...opened, rawNotes: () => opened.handle.prepare('select * from notes').all() };
  },
  {
    system: 'sqlite',
    Adapter: SqliteAdapter,
    rawWrite: "insert or replace into notes values ('raw')",
  },
);

test.each([
  ['the same Database', ({ db }) => db],
  ['another over the same dialect', ({ dialect }) => over(dialect).db],
  [
    'another over the same handle',
    ({ handle }) => over(new SqliteDialect({ database: handle })).db,
  ],
])("the work of %s waits, and is not undone with someone else's session", async (_name, second) => {
  const opened = openSqlite();
  const [begun, fail] = [gate(), gate()];
  const first = opened.db.session((tx) =>
    write(tx, 'undone')
      .then(begun.open)
      .then(() => fail.promise),
  );
  await begun.promise;
  const other = second(opened);
  const waiting = [write(other.query, 'a'), other.session((tx) => write(tx, 'b'))];
  expect((await failure(notes(other.connectTimeout(20).query))).deadline).toBe('connect');
  fail.fail(boom);
  await Promise.all([failure(first), ...waiting]);
  expect(await notes(other.query)).toEqual(['a', 'b']);
});

test('Databases on different handles do not wait for each other', async () => {
  const [one, other] = [openSqlite().db, openSqlite().db];
  await one.session((tx) => write(tx, 'a').then(() => other.session((next) => write(next, 'b'))));
  expect([await notes(one.query), await notes(other.query)]).toEqual([['a'], ['b']]);
});

test("a transaction of the handle's owner is left alone", async () => {
  const { db, handle } = openSqlite();
  handle.exec('begin');
  expect((await failure(db.session(notes))).code).toBe('QUERY_FAILED');
  expect(handle.inTransaction).toBe(true);
});

test('a savepoint outside a session does not leave a transaction open', async () => {
  const { db, handle } = openSqlite();
  await run(db.query, 'savepoint stray');
  await write(db.query, 'a');
  expect(handle.inTransaction).toBe(false);
});

test('`or rollback` in a nested session lets nothing commit', async () => {
  const { db } = openSqlite();
  const session = db.session(async (tx) => {
    await write(tx, 'a');
    const nested = db.session(() => run(tx, "insert or rollback into notes values ('a')"));
    expect((await failure(nested)).code).toBe('UNIQUE_VIOLATION');
    expect((await failure(write(tx, 'b'))).code).toBe('SESSION_ABORTED');
  });
  expect((await failure(session)).code).toBe('SESSION_ABORTED');
  expect(await notes(db.query)).toEqual([]);
});

test('a deferred foreign key fails the commit, and leaves no transaction open', async () => {
  const { db, handle } = openSqlite();
  handle.exec('create table links (text references notes deferrable initially deferred)');
  const events = [];
  const work = async (tx) => {
    db.afterRollback(() => events.push('undone'));
    await write(tx, 'a');
    await run(tx, "insert into links values ('missing')");
  };
  for (const attempt of [() => db.session(work), () => db.query.transaction().execute(work)]) {
    expect((await failure(attempt())).code).toBe('FOREIGN_KEY_VIOLATION');
    expect(handle.inTransaction).toBe(false);
  }
  expect([await notes(db.query), events]).toEqual([[], ['undone']]);
});

test.each([
  ['a write', 'begin immediate'],
  ['the commit', 'begin; select * from notes'],
])('a busy file at %s is a conflict, which retry() repeats', async (_name, lock) => {
  const directory = temporaryDirectory('sqlite');
  onTestFinished(directory.dispose);
  const file = join(directory.path, 'shop.db');
  const [{ db }, { handle: rival }] = [openSqlite({ file }), openSqlite({ file })];
  rival.exec(lock);
  expect((await failure(db.session((tx) => write(tx, 'a')))).code).toBe('DATABASE_CONFLICT');
  let tries = 0;
  await db.retry({ retries: 1 }).session(async (tx) => {
    if (++tries === 2) rival.exec('rollback');
    await write(tx, `try ${tries}`);
  });
  expect(await notes(db.query)).toEqual(['try 2']);
});

test('schema changes are part of a session, triggers included', async () => {
  const { db } = openSqlite();
  await db.unsafeSession((tx) =>
    run(tx, "create trigger no after insert on notes begin select raise(abort, 'no'); end;"),
  );
  await write(db.query, 'a');
});

test('insertId and the counts reach the caller', async () => {
  const { db } = openSqlite();
  await write(db.query, 'a');
  const inserted = await db.session((tx) => write(tx, 'b'));
  expect(inserted).toMatchObject([{ insertId: 2n, numInsertedOrUpdatedRows: 1n }]);
});

test.each([
  [
    "('hunter2', 1, null), ('hunter2', 1, null)",
    { code: 'UNIQUE_VIOLATION', table: 'pets', columns: ['name', 'age'] },
  ],
  [
    "('hunter2', 1, null), ('HUNTER2', 2, null)",
    { code: 'UNIQUE_VIOLATION', constraint: 'folded' },
  ],
  ["('hunter2', 1, 'nobody')", { code: 'FOREIGN_KEY_VIOLATION' }],
  ['(null, 1, null)', { code: 'NOT_NULL_VIOLATION', table: 'pets', column: 'name' }],
  ["('hunter2', 0, null)", { code: 'CHECK_VIOLATION', constraint: 'grown' }],
  ["('hunter2')", { code: 'QUERY_FAILED' }],
])('%s is refused, and described without its values', async (values, expected) => {
  const { db, handle } = openSqlite();
  handle.exec(`create table pets (name not null, age constraint grown check (age > 0), owner references notes);
    create unique index folded on pets (lower(name)); create unique index once on pets (name, age)`);
  const error = await failure(run(db.query, `insert into pets values ${values}`));
  expect(error).toMatchObject(expected);
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
});

test('a closed handle is unavailable', async () => {
  const { db, handle } = openSqlite();
  await notes(db.query);
  handle.close();
  expect((await db.health()).primary.error.code).toBe('DATABASE_UNAVAILABLE');
});

test('a connection that cannot roll back is kept from others until it can', async () => {
  const { dialect } = openSqlite();
  let refusing = true;
  const rollbackTransaction = (real, one) => (refusing ? Promise.reject(boom) : real(one));
  const { db, logger } = over(withDriver(dialect, { rollbackTransaction }));
  await db.unsafeSession((tx) => write(tx, 'a'));
  await until(() => logger.lines.length > 0);
  expect(logger.lines[0].message).toContain('could not roll back');
  expect((await failure(notes(db.connectTimeout(20).query))).deadline).toBe('connect');
  refusing = false;
  expect(await notes(db.query)).toEqual([]);
});
