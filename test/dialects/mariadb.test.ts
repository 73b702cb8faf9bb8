import { inspect } from 'node:util';
import { MysqlAdapter, MysqlDialect, sql } from 'kysely';
import { createPool } from 'mysql2';
import { Database } from 'plinthkit/database';
import { describeError } from 'plinthkit/errors';
import { subscribe } from 'plinthkit/telemetry';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { sessionContract } from '../database/contract/index.js';
import type { Target } from '../database/contract/target.js';
import { failure, notes, run, write } from '../database/helpers.js';
import { gate, startProxy, until } from '../support/index.js';
import { dialectContract } from './cooperation.js';
import { mariaDb, over, withDriver } from './helpers.js';

const { url, admin, open } = await mariaDb();
const boom = new Error('boom');

const NUMBERS = { '40001': 1213, '40P01': 1213, '23505': 1062, '57014': 1969 };
const target: Target = {
  lacks: {
    'PostgreSQL syntax': 'Errors and isolation have tests of their own below.',
    "the kit's own pool": "Parsers and connection state are the pool's.",
    fencing: 'It needs PostgreSQL.',
    'update returning': 'MariaDB has no such statement.',
  },
  raise: (state) => `signal sqlstate '45000' set mysql_errno = ${NUMBERS[state]}`,
  sleep: (seconds) => `select sleep(${seconds})`,
};

describe.each([1, 4])('the session contract with a pool of %i', (connectionLimit) => {
  const pool = createPool({ uri: url, connectionLimit });
  const db = new Database({ dialect: new MysqlDialect({ pool }) });
  afterAll(async () => {
    await run(admin.query, 'drop table kysely_migration, kysely_migration_lock');
    await db.close();
    await pool.promise().end();
  });
  sessionContract(db, target);
});

dialectContract(
  ({ one, ...options } = {}) => {
    const opened = open({ connectionLimit: one ? 1 : 3, ...options });
    const rawNotes = async () => (await opened.pool.promise().query('select * from notes'))[0];
    return { ...opened, rawNotes };
  },
  { system: 'mariadb', Adapter: MysqlAdapter, rawWrite: "replace `notes` values ('raw')" },
);

const idOf = async (on) => (await run(on, 'select connection_id() as id'))[0].id;
const processOf = async (id) =>
  (await run(admin.query, `select state from information_schema.processlist where id = ${id}`))[0];

describe('locks', () => {
  beforeAll(async () => {
    await run(admin.query, 'create table counters (id int primary key, n int not null default 0)');
    await run(admin.query, 'insert into counters (id) select seq from seq_1_to_50');
  });
  const bump = (on, where) => run(on, `update counters set n = n + 1 where ${where}`);

  /** Holds row 1, and asks for row 2 once told. It has written more, so the other is the victim. */
  async function rival() {
    const [holding, go] = [gate(), gate()];
    const done = admin.session(async (tx) => {
      await bump(tx, 'id = 1');
      await bump(tx, 'id > 10');
      holding.open();
      await go.promise;
      await bump(tx, 'id = 2');
    });
    await holding.promise;
    return { go: go.open, done };
  }

  test('a deadlock caught in a nested session lets nothing commit', async () => {
    const { db } = open();
    const other = await rival();
    const seen = [];
    const session = db.session(async (tx) => {
      await write(tx, 'before');
      await bump(tx, 'id = 2');
      db.afterRollback(() => seen.push('undone'));
      other.go();
      seen.push((await failure(db.session(() => db.session(() => bump(tx, 'id = 1'))))).code);
      seen.push((await failure(write(tx, 'after'))).code);
      seen.push((await failure(db.session(() => write(tx, 'nested')))).code);
    });
    expect(await failure(session)).toMatchObject({
      code: 'SESSION_ABORTED',
      cause: { code: 'DATABASE_CONFLICT', sqlState: '40001' },
    });
    await other.done;
    expect(seen).toEqual(['DATABASE_CONFLICT', 'SESSION_ABORTED', 'SESSION_ABORTED', 'undone']);
    expect(await notes(db.query)).toEqual([]);
  });

  test('retry() runs the whole session again after a caught deadlock', async () => {
    const { db } = open();
    const other = await rival();
    let tries = 0;
    await db.retry({ retries: 1 }).session(async (tx) => {
      if (++tries > 1) await other.done;
      await write(tx, `try ${tries}`);
      await bump(tx, 'id = 2');
      other.go();
      await db.session(() => bump(tx, 'id = 1')).catch(() => {});
    });
    expect(await notes(db.query)).toEqual(['try 2']);
  });

  test('a lock wait timeout undoes only its nested session', async () => {
    const { db } = open();
    const other = await rival();
    await db.session(async (tx) => {
      await write(tx, 'a');
      await run(tx, 'set innodb_lock_wait_timeout = 0');
      const error = await failure(db.session(() => bump(tx, 'id = 1')));
      expect(error).toMatchObject({ code: 'DATABASE_TIMEOUT', deadline: 'lock' });
    });
    other.go();
    await other.done;
    expect(await notes(db.query)).toEqual(['a']);
  });

  test('an abort cancels a waiting statement, and its parent carries on', async () => {
    const { db } = open();
    const other = await rival();
    await db.session(async (tx) => {
      const id = await idOf(tx);
      const controller = new AbortController();
      const nested = failure(db.signal(controller.signal).session(() => bump(tx, 'id = 1')));
      await until(async () => (await processOf(id)).state === 'Updating');
      controller.abort(boom);
      expect(await nested).toBe(boom);
      await write(tx, 'a');
    });
    other.go();
    await other.done;
    expect(await notes(db.query)).toEqual(['a']);
  });

  test('with no connection free to cancel it, a statement is given up and later rolled back', async () => {
    const { db } = open({ connectionLimit: 1 });
    const other = await rival();
    const session = db.session(async (tx) => {
      await write(tx, 'a');
      await bump(db.statementTimeout(20).query, 'id = 1');
    });
    expect(await failure(session)).toMatchObject({ deadline: 'statement' });
    other.go();
    await other.done;
    expect(await notes(db.query)).toEqual([]);
  });
});

describe('implicit commits', () => {
  test.each([
    'create table made (id int)',
    '# why\n TRUNCATE notes',
    '/*!50000 drop table notes */',
    'lock tables notes write',
    'set autocommit = 1',
    'start transaction',
  ])('%j is refused in a session', async (text) => {
    const { db } = open();
    const session = db.session(async (tx) => {
      await write(tx, 'a');
      await run(tx, text).catch(() => {});
    });
    expect((await failure(session)).code).toBe('SESSION_MISUSED');
    expect(await notes(db.query)).toEqual([]);
  });

  test("a temporary table is allowed, and so is DDL in kysely's own transaction", async () => {
    const { db } = open();
    await db.session((tx) => run(tx, 'create temporary table scratch (id int)'));
    await db.query.transaction().execute((tx) => run(tx, 'create table migrated (id int)'));
  });

  test('a procedure does not leave its transaction open in the pool', async () => {
    const { db } = open({ connectionLimit: 1 });
    await run(db.query, 'create procedure opens() start transaction');
    await run(db.query, 'call opens()');
    await write(db.query, 'a');
    expect(await notes(admin.query)).toEqual(['a']);
  });

  test('one in a procedure stops the session', async () => {
    const { db } = open();
    await run(db.query, 'create procedure harmless() begin do 1; end');
    await run(db.query, 'create procedure commits() begin do 1; commit; end');
    const session = db.session(async (tx) => {
      await run(tx, 'call harmless()');
      await write(tx, 'before');
      await run(tx, 'call commits()').catch(() => {});
      await write(tx, 'after');
    });
    expect((await failure(session)).code).toBe('SESSION_MISUSED');
    expect(await notes(db.query)).toEqual(['before']);
  });
});

test('isolation holds for one session, and the default is repeatable read', async () => {
  const { db } = open({ connectionLimit: 1 });
  const seesCommit = async (tx) => {
    const before = await notes(tx);
    await write(admin.query, `${before.length}`);
    return (await notes(tx)).length > before.length;
  };
  expect(await db.isolation('read committed').session(seesCommit)).toBe(true);
  expect(await db.session(seesCommit)).toBe(false);
  await db.session(() => db.isolation('repeatable read').session(notes));
  expect((await failure(db.session(() => notes(db.caughtUp().query)))).code).toBe(
    'SESSION_MISUSED',
  );
});

describe('results and errors', () => {
  beforeAll(async () => {
    await run(admin.query, 'create table owners (id int auto_increment primary key, n int)');
    await run(
      admin.query,
      `create table pets (
        name varchar(20) not null, age int, owner int, constraint once unique (name, age),
        constraint grown check (age > 0), constraint owned foreign key (owner) references owners (id))`,
    );
  });
  const pet = { name: 'hunter2', age: 1 };
  const add = (values) => admin.session((tx) => tx.insertInto('pets').values(values).execute());

  test('insertId and the counts reach the caller', async () => {
    await admin.unsafeSession(async (tx) => {
      const inserted = await tx
        .insertInto('owners')
        .values([{ n: 1 }, { n: 2 }])
        .execute();
      expect(inserted).toMatchObject([{ insertId: 1n, numInsertedOrUpdatedRows: 2n }]);
      const updated = await admin.query.updateTable('owners').set({ n: 2 }).execute();
      expect(updated).toMatchObject([{ numUpdatedRows: 2n, numChangedRows: 1n }]);
    });
  });

  test.each([
    [[pet, pet], { code: 'UNIQUE_VIOLATION', table: 'pets', constraint: 'once' }],
    [
      { ...pet, owner: 9 },
      { code: 'FOREIGN_KEY_VIOLATION', table: 'pets', constraint: 'owned', column: 'owner' },
    ],
    [[pet, { name: null }], { code: 'NOT_NULL_VIOLATION', table: 'pets', column: 'name' }],
    [{ age: 1 }, { code: 'NOT_NULL_VIOLATION', table: 'pets', column: 'name' }],
    [
      { ...pet, age: 0 },
      { code: 'CHECK_VIOLATION', table: 'pets', constraint: 'grown' },
    ],
    [
      { ...pet, age: 'hunter2' },
      { code: 'QUERY_FAILED', sqlState: '22007' },
    ],
    [
      { ...pet, age: sql`from ${'hunter2'}` },
      { code: 'QUERY_FAILED', sqlState: '42000' },
    ],
  ])('a refused row is described without its values (%#)', async (values, expected) => {
    const error = await failure(add(values));
    expect(error).toMatchObject(expected);
    expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  });

  test('a row that is still referred to is told apart', async () => {
    const session = admin.session(async (tx) => {
      await run(tx, 'insert into owners (id) values (7)');
      await add({ ...pet, owner: 7 });
      await run(tx, 'delete from owners');
    });
    expect(describeError(await failure(session)).code).toBe('STILL_REFERENCED');
  });

  test('no password or literal is in an error, the query log or an event', async () => {
    const seen = [];
    const subscription = subscribe('database.statement', (event) => seen.push(event.sql));
    onTestFinished(() => subscription[Symbol.dispose]());
    const { query } = admin.logQueries({ log: (entry) => seen.push(entry) });
    seen.push(await failure(run(query, "create usr app identified by 'hunter2'")));
    await run(admin.query, "select \"hunter2\" as `it's`, 'hunter2' # hunter2");
    seen.push(await open({ uri: url.replace('root', 'nobody:hunter2') }).db.health());
    expect(seen.at(-1).primary.error.code).toBe('DATABASE_UNAVAILABLE');
    expect(inspect(seen, { depth: 9 })).not.toContain('hunter2');
  });
});

describe('lost connections', () => {
  test('a session whose connection is killed is rolled back, and the pool recovers', async () => {
    const { db } = open({ connectionLimit: 1 });
    const session = db.session(async (tx) => {
      await write(tx, 'a');
      const id = await idOf(tx);
      await run(admin.query, `kill ${id}`);
      await until(async () => !(await processOf(id)));
      await write(tx, 'hunter2');
    });
    const error = await failure(session);
    expect(error.code).toBe('DATABASE_UNAVAILABLE');
    expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
    expect(await notes(db.query)).toEqual([]);
  });

  test.each([
    ['commit', (db) => db.retry({ retries: 3 }).session((tx) => write(tx, 'a'))],
    ['insert', (db) => write(db.query, 'a')],
  ])('a loss during %s is COMMIT_UNKNOWN', async (text, work) => {
    await using proxy = await startProxy(url);
    const { db } = open({ uri: proxy.url });
    const held = proxy.holdWhen('requests', text);
    const error = failure(work(db));
    await held;
    proxy.cut();
    expect((await error).code).toBe('COMMIT_UNKNOWN');
  });

  test('a connection that cannot roll back is ended, and not reused', async () => {
    const pool = createPool({ uri: url, connectionLimit: 1 });
    const rollbackTransaction = () => Promise.reject(new Error('refused'));
    const dialect = withDriver(new MysqlDialect({ pool }), { rollbackTransaction });
    const { db } = over(dialect, () => pool.promise().end());
    const id = await idOf(db.query);
    const session = db.session((tx) => write(tx, 'a').then(() => Promise.reject(boom)));
    expect(await failure(session)).toBe(boom);
    expect(await idOf(db.query)).not.toBe(id);
    expect(await notes(db.query)).toEqual([]);
  });

  test('a stream that loses its connection times out, and does not end short', async () => {
    await using proxy = await startProxy(url);
    const { db } = open({ uri: proxy.url, connectionLimit: 1 });
    const held = proxy.holdWhen('replies', '30000');
    const rows = db.statementTimeout('2s').query.selectFrom('seq_1_to_100000').selectAll();
    const read = async () => {
      for await (const _row of rows.stream());
    };
    const error = failure(read());
    await held;
    proxy.cut();
    expect((await error).code).toBe('DATABASE_TIMEOUT');
    expect(await notes(db.query)).toEqual([]);
  });

  test('a stream that takes too long is cancelled', async () => {
    const { db } = open();
    const slow = db.statementTimeout(50).query.selectNoFrom(sql`sleep(60)`.as('slept'));
    expect((await failure(slow.stream().next())).deadline).toBe('statement');
    expect(await notes(db.query)).toEqual([]);
  });

  test('a large stream that is left early frees its connection', async () => {
    const { db } = open({ connectionLimit: 1 });
    for await (const _row of db.query.selectFrom('seq_1_to_100000').selectAll().stream()) break;
    expect(await notes(db.query)).toEqual([]);
  });
});
