import { inspect } from 'node:util';
import {
  DialectAdapterBase,
  DummyDriver,
  MysqlDialect,
  PostgresDialect,
  SqliteIntrospector,
  SqliteQueryCompiler,
} from 'kysely';
import { RedisLRU } from 'plinthkit/cache';
import { Database } from 'plinthkit/database';
import { RedisPool } from 'plinthkit/redis';
import { expect, test, vi } from 'vitest';
import { failure, notes, write } from './helpers.js';

const unused = () => Promise.reject(new Error('No test here connects'));
const dialect = new MysqlDialect({ pool: unused });

test.each([
  ['url', 'pglite://memory'],
  ['replicas', ['postgres://standby']],
  ['poolSize', 10],
  ['password', 'hunter2'],
  ['tls', true],
  ['idleTimeout', '1s'],
  ['maxLifetime', '1s'],
  ['onConnect', () => {}],
  ['parsers', {}],
  ['prepared', true],
])('%s is refused beside a dialect', (option, value) => {
  expect(() => new Database({ dialect, [option]: value })).toThrow(
    expect.objectContaining({ option, message: expect.stringContaining('url') }),
  );
  new Database({ dialect, [option]: undefined });
});

test('what is not a dialect is refused', () => {
  expect(() => new Database({ dialect: {} })).toThrow('"dialect": expected a kysely dialect');
});

test('what needs PostgreSQL or a url says so', async () => {
  const db = new Database({ dialect });
  await using redis = new RedisPool({ url: 'memory://' });
  expect(() => db.prepared()).toThrow('"prepared": it needs a PostgreSQL url');
  expect(() => db.fencedBy({ prefix: 'p', key: 'k', token: 1 })).toThrow('needs PostgreSQL');
  expect(() => new RedisLRU(redis).durable(db)).toThrow('"durable": it needs PostgreSQL');
  await expect(db.dedicated(() => {})).rejects.toThrow('"dedicated": it needs a PostgreSQL url');
});

test("a pool's function is called on first use, and again after it has failed", async () => {
  const pool = vi.fn(() => Promise.reject(new Error('No route to postgres://app:hunter2@db/shop')));
  const db = new Database({ dialect: new PostgresDialect({ pool }) });
  db.query.selectFrom('notes').selectAll().compile();
  expect(pool).not.toHaveBeenCalled();
  const error = await failure(notes(db.query));
  expect(error.code).toBe('DATABASE_UNAVAILABLE');
  expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  expect((await db.health()).ok).toBe(false);
  expect(pool).toHaveBeenCalledTimes(2);
});

/** A dialect of no known engine, which records the calls of its driver. */
function unknownDialect(replaced = {}) {
  const calls = [];
  const driver = new DummyDriver();
  for (const name of ['begin', 'commit', 'rollback']) {
    driver[`${name}Transaction`] = async () => void calls.push(name);
  }
  driver.destroy = async () => void calls.push('destroy');
  const db = new Database({
    dialect: {
      createDriver: () => Object.assign(driver, replaced),
      createAdapter: () => new DialectAdapterBase(),
      createQueryCompiler: () => new SqliteQueryCompiler(),
      createIntrospector: (on) => new SqliteIntrospector(on),
    },
  });
  return { db, calls };
}

test("an unknown engine's transactions go through its driver, which is never destroyed", async () => {
  const { db, calls } = unknownDialect();
  await db.session((tx) => write(tx, 'a'));
  const refused = await failure(db.readOnly().session((tx) => write(tx, 'a')));
  await db.close();
  expect(refused.code).toBe('READ_ONLY_VIOLATION');
  expect(calls).toEqual(['begin', 'commit', 'begin', 'rollback']);
});

test("an unknown engine's failed commit is in doubt", async () => {
  const { db } = unknownDialect({ commitTransaction: unused });
  expect((await failure(db.session(notes))).code).toBe('COMMIT_UNKNOWN');
});

test('a driver without savepoints refuses nested sessions', async () => {
  const { db } = unknownDialect({ savepoint: undefined });
  const error = await db.session(() => failure(db.session(notes)));
  expect(error.message).toContain('needs savepoints');
});
