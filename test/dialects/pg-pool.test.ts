import { PostgresAdapter, PostgresDialect } from 'kysely';
import pg from 'pg';
import { RedisLRU } from 'plinthkit/cache';
import { Database } from 'plinthkit/database';
import { RedisPool } from 'plinthkit/redis';
import { afterAll, describe, expect, test } from 'vitest';
import { sessionContract } from '../database/contract/index.js';
import { POSTGRES } from '../database/contract/target.js';
import { backendPid, failure, notes, postgresSchema, run, write } from '../database/helpers.js';
import { recordingLogger, redisUrl, startProxy, uniqueName, until } from '../support/index.js';
import { dialectContract } from './cooperation.js';
import { openPgPool, otherPg, over, withDriver } from './helpers.js';

const boom = new Error('boom');
const lacks = { "the kit's own pool": "Parsers and connection state are the pool's." };

describe.each([
  ["the kit's pg", pg, 1],
  ['another copy of pg', otherPg, 4],
])('with %s', (_name, driver, max) => {
  const postgres = postgresSchema();
  const open = (options = {}) => openPgPool(postgres.url, { driver, max: 1, ...options });

  describe(`the session contract with a pool of ${max}`, () => {
    const pool = new driver.Pool({ connectionString: postgres.url, max });
    const db = new Database({ dialect: new PostgresDialect({ pool }) });
    afterAll(() => db.close().then(() => pool.end()));
    sessionContract(db, { ...POSTGRES, lacks });
  });

  test('a connection that is killed between statements does not end the process', async () => {
    const { db, logger } = open();
    const session = db.session(async (tx) => {
      await write(tx, 'a');
      await postgres.kill(await backendPid(tx));
      await write(tx, 'b');
    });
    expect((await failure(session)).code).toBe('DATABASE_UNAVAILABLE');
    expect([await notes(db.query), logger.lines]).toEqual([[], []]);
  });

  test('nor does one that is killed during a statement', async () => {
    const { db } = open();
    const pid = await backendPid(db.query);
    const sleeping = failure(run(db.query, 'select pg_sleep(60)'));
    await postgres.untilSleeping(pid);
    await postgres.kill(pid);
    expect(await sleeping).toMatchObject({ code: 'DATABASE_UNAVAILABLE', sqlState: '57P01' });
    expect(await notes(db.query)).toEqual([]);
  });

  test('a statement is cancelled although the pool is full, and keeps its connection', async () => {
    const { db } = open();
    const pid = await backendPid(db.query);
    const slow = run(db.statementTimeout(50).query, 'select pg_sleep(60)');
    expect((await failure(slow)).deadline).toBe('statement');
    expect(await backendPid(db.query)).toBe(pid);
  });

  test('a loss during the commit is COMMIT_UNKNOWN', async () => {
    await using proxy = await startProxy(postgres.url);
    const { db, pool } = openPgPool(proxy.url, { driver });
    const committed = proxy.holdWhen('replies', 'COMMIT');
    const error = failure(db.session((tx) => write(tx, 'a')));
    await committed;
    proxy.cut();
    expect((await error).code).toBe('COMMIT_UNKNOWN');
    expect([await notes(postgres.admin.query), pool.totalCount]).toEqual([['a'], 0]);
  });

  test('a connection that cannot roll back is closed', async () => {
    const pool = new driver.Pool({ connectionString: postgres.url, max: 1 });
    const rollbackTransaction = () => Promise.reject(boom);
    const dialect = withDriver(new PostgresDialect({ pool }), { rollbackTransaction });
    const { db } = over(dialect, () => pool.end());
    const pid = await db.unsafeSession((tx) => write(tx, 'a').then(() => backendPid(tx)));
    expect(await backendPid(db.query)).not.toBe(pid);
    expect(await notes(db.query)).toEqual([]);
  });

  test('a text that fails after its BEGIN leaves no transaction in the pool', async () => {
    const { db } = open();
    await failure(run(db.query, "begin; insert into notes values ('a'); select 1 / 0; commit"));
    expect(await notes(db.query)).toEqual([]);
  });

  test("the pool's own set-up and query_timeout keep working", async () => {
    const pool = new driver.Pool({ connectionString: postgres.url, query_timeout: 500 });
    pool.on('connect', (client) => client.query("set application_name = 'own'"));
    const { db, logger } = over(new PostgresDialect({ pool }), () => pool.end());
    const [setting] = await db.session((tx) => run(tx, 'show application_name'));
    expect([setting, logger.lines]).toEqual([{ application_name: 'own' }, []]);
    expect((await failure(run(db.query, 'select pg_sleep(1)'))).code).toBe('DATABASE_UNAVAILABLE');
    expect(await notes(db.query)).toEqual([]);
  });

  test('clients go back to the pool without listeners of the kit', async () => {
    const { db, pool } = open();
    await db.session(notes);
    const client = await pool.connect();
    client.release();
    expect([client.listenerCount('error'), client.listenerCount('notice')]).toEqual([1, 0]);
  });
});

describe('on PostgreSQL', () => {
  const postgres = postgresSchema();

  dialectContract(
    ({ one, ...options } = {}) => {
      const opened = openPgPool(postgres.url, { max: one ? 1 : 3, ...options });
      const rawNotes = async () => (await opened.pool.query('select * from notes')).rows;
      return { ...opened, rawNotes };
    },
    {
      system: 'postgresql',
      Adapter: PostgresAdapter,
      rawWrite: "insert into notes values ('raw')",
    },
  );

  test('a fenced session that is open loses to a later holder', async () => {
    const { db } = openPgPool(postgres.url);
    const holder = (token) => db.fencedBy({ prefix: 'p', key: 'k', token });
    const stale = holder(1).session(async (tx) => {
      await write(tx, 'stale');
      await db.outside(() => holder(2).session((later) => write(later, 'later')));
    });
    expect((await failure(stale)).code).toBe('STALE_LOCK');
    expect(await notes(db.query)).toEqual(['later']);
  });

  test('a durable invalidation outlives a Redis outage', async () => {
    await using proxy = await startProxy(redisUrl);
    await using redis = new RedisPool({ url: proxy.url, logger: recordingLogger() });
    const { db } = openPgPool(postgres.url);
    const options = { prefix: uniqueName(), ttl: '1m', logger: recordingLogger() };
    const all = new RedisLRU(redis, options).durable(db).wrap('notes', () => notes(db.query));
    const rows = () => run(postgres.admin.query, 'select * from plinthkit_invalidations_v1');
    expect(await all()).toEqual([]);
    proxy.refuse();
    proxy.cut();
    await db.session((tx) => write(tx, 'a').then(() => all.invalidate()));
    expect(await rows()).toHaveLength(1);
    proxy.accept();
    await until(async () => (await rows()).length === 0);
    expect(await all()).toEqual(['a']);
  });

  test('a pool whose clients are out of reach works, with a warning', async () => {
    const real = new pg.Pool({ connectionString: postgres.url });
    const connect = async () => {
      const client = await real.connect();
      const query = (text, values) => client.query(text.trim(), values);
      return { query, release: () => client.release() };
    };
    const { db, logger } = over(new PostgresDialect({ pool: { connect } }), () => real.end());
    await db.session((tx) => write(tx, 'a'));
    expect(await notes(db.query)).toEqual(['a']);
    expect(logger.lines).toMatchObject([{ message: expect.stringContaining('cannot reach') }]);
  });
});
