import { CamelCasePlugin, sql } from 'kysely';
import { RedisLRU } from 'plinthkit/cache';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { subscribe } from 'plinthkit/telemetry';
import { describe, expect, onTestFinished, test } from 'vitest';
import { withContext } from '../../src/core/context.js';
import { PLAIN_QUERY } from '../../src/core/plain-query.js';
import { operationConventions } from '../../src/telemetry/conventions.js';
import { failure, notes, run, write } from '../database/helpers.js';
import { gate, recordingLogger, redisUrl, uniqueName } from '../support/index.js';

const boom = new Error('boom');

function openRedis() {
  const redis = new RedisPool({ url: redisUrl });
  onTestFinished(() => redis.close());
  return redis;
}

/** A session that has written the note 'a', and ends when `finish` opens. */
async function pausedSession(db) {
  const [begun, finish] = [gate(), gate()];
  const session = db.session(async (tx) => {
    await write(tx, 'a');
    begun.open();
    await finish.promise;
  });
  await begun.promise;
  return { session, finish };
}

/** What holds on every dialect, beside the session contract. `rawWrite` stores the note 'raw'. */
export function dialectContract(open, { system, Adapter, rawWrite }) {
  describe('the other clients', () => {
    test('the cache stores nothing from a session, and invalidates on commit only', async () => {
      const { db } = open();
      const cache = new RedisLRU(openRedis(), { prefix: uniqueName(), ttl: '1m' });
      const all = cache.wrap('notes', () => notes(db.query));
      const fromOutside = () => withContext({ session: undefined }, () => all());
      await db.unsafeSession(async (tx) => {
        await write(tx, 'undone');
        expect(await all()).toEqual(['undone']);
      });
      expect(await all()).toEqual([]);
      await db.session(async (tx) => {
        await write(tx, 'a');
        await all.invalidate();
        expect([await all(), await fromOutside()]).toEqual([['a'], []]);
      });
      expect(await all()).toEqual(['a']);
      await write(db.query, 'b');
      await failure(db.session(() => all.invalidate().then(() => Promise.reject(boom))));
      expect(await all()).toEqual(['a']);
    });

    test('untilCommit() keeps the lock until the session has ended', async () => {
      const { db } = open();
      const locks = new DistributedLock(openRedis(), { prefix: uniqueName() });
      const isFree = () =>
        withContext({ session: undefined }, async () => {
          const lock = await locks.tryAcquire('k');
          await lock?.release();
          return lock !== null;
        });
      await db.session(async (tx) => {
        await locks.untilCommit().run('k', () => write(tx, 'a'));
        expect(await isFree()).toBe(false);
      });
      expect(await isFree()).toBe(true);
    });

    test("a lock that ends before the commit warns of a write in the engine's own syntax", async () => {
      const { db } = open();
      const logger = recordingLogger();
      const locks = new DistributedLock(openRedis(), { prefix: uniqueName(), logger });
      await db.session((tx) => locks.run('k', () => run(tx, 'select * from notes')));
      expect(logger.lines).toEqual([]);
      await db.session((tx) => locks.run('k', () => run(tx, rawWrite)));
      expect(logger.lines).toHaveLength(1);
    });
  });

  describe('the dialect', () => {
    test('gives db.query its adapter and introspector, and plugins skip the plain handle', async () => {
      const { db } = open({ plugins: [new CamelCasePlugin()] });
      const query = sql`select 1 as one_two`;
      const keys = async (on) => Object.keys((await query.execute(on)).rows[0]);
      expect(db.query.getExecutor().adapter).toBeInstanceOf(Adapter);
      expect([await keys(db.query), await db.session(keys)]).toEqual([['oneTwo'], ['oneTwo']]);
      expect(await keys(db.query[PLAIN_QUERY])).toEqual(['one_two']);
      const tables = await db.query.introspection.getTables();
      expect(tables.map(({ name }) => name)).toContain('notes');
    });

    test('is named in events and spans, and its statements are logged', async () => {
      const [events, entries] = [[], []];
      const db = open().db.logQueries({ log: (entry) => entries.push(entry) });
      const subscription = subscribe('database.statement', (event) => events.push(event));
      onTestFinished(() => subscription[Symbol.dispose]());
      await db.session((tx) => write(tx, 'hunter2'));
      await failure(run(db.query, `insert into notes values ('hunter2')`));
      expect(events).toMatchObject([
        { system, operation: 'INSERT', table: 'notes', rowCount: 1 },
        { system, sql: 'insert into notes values (?)', error: 'UNIQUE_VIOLATION' },
      ]);
      const labels = operationConventions['database.statement'].labels(events[0]);
      expect(labels['db.system.name']).toBe(system);
      expect(entries).toMatchObject([{ rowCount: 1 }, { errorCode: 'UNIQUE_VIOLATION' }]);
    });

    test('a session may run statements while it reads a stream', async () => {
      const { db } = open();
      for (const text of 'abcde') await write(db.query, text);
      await db.session(async (tx) => {
        const query = tx.selectFrom('notes').selectAll().orderBy('text');
        for await (const { text } of query.stream(2)) {
          await db.session(() => write(tx, text + text));
        }
      });
      expect((await notes(db.query)).join(' ')).toBe('a aa b bb c cc d dd e ee');
    });

    test('a raw transaction works on a pinned connection', async () => {
      const { db, logger } = open();
      await db.query.connection().execute(async (one) => {
        for (const end of ['rollback', 'commit']) {
          await run(one, 'begin');
          await write(one, end);
          await run(one, end);
        }
      });
      expect([await notes(db.query), logger.lines]).toEqual([['commit'], []]);
    });

    test('a raw COMMIT is not sent, so the writes before it are undone', async () => {
      const { db } = open();
      const session = db.session((tx) => write(tx, 'a').then(() => run(tx, '/* x */ COMMIT')));
      expect((await failure(session)).code).toBe('SESSION_MISUSED');
      expect(await notes(db.query)).toEqual([]);
    });

    test('a read-only session refuses a raw write, nested or not', async () => {
      const { db } = open();
      const attempt = () => failure(db.readOnly().session((tx) => run(tx, rawWrite)));
      expect((await attempt()).code).toBe('READ_ONLY_VIOLATION');
      expect((await db.session(attempt)).code).toBe('READ_ONLY_VIOLATION');
    });
  });

  describe('with one connection', () => {
    test('a wait ends, and the connection that comes too late is given back', async () => {
      const { db } = open({ one: true });
      const waits = [];
      const subscription = subscribe('database.wait', ({ error }) => waits.push(error));
      onTestFinished(() => subscription[Symbol.dispose]());
      await db.session(async (tx) => {
        await write(tx, 'a');
        const late = db.outside(() => write(db.connectTimeout(50).query, 'late'));
        expect(await failure(late)).toMatchObject({
          code: 'DATABASE_TIMEOUT',
          deadline: 'connect',
        });
        const controller = new AbortController();
        const aborted = db.outside(() => write(db.signal(controller.signal).query, 'aborted'));
        controller.abort(boom);
        expect(await failure(aborted)).toBe(boom);
      });
      expect(await notes(db.query)).toEqual(['a']);
      expect(waits).toContain('DATABASE_TIMEOUT');
    });

    test('close() lets a session finish, and leaves the pool or handle open', async () => {
      const { db, rawNotes } = open({ one: true });
      const { session, finish } = await pausedSession(db);
      const closed = db.close();
      expect((await failure(notes(db.query))).code).toBe('CLIENT_CLOSED');
      finish.open();
      await Promise.all([session, closed, db.query.destroy()]);
      expect(await rawNotes()).toEqual([{ text: 'a' }]);
    });

    test('a session that close() cuts off is rolled back before the connection is reused', async () => {
      const { db, rawNotes } = open({ one: true });
      const { session, finish } = await pausedSession(db);
      const waiting = failure(notes(db.query));
      await db.close({ timeout: 0 });
      expect(await rawNotes()).toEqual([]);
      finish.open();
      expect((await failure(session)).code).toBe('DATABASE_UNAVAILABLE');
      expect((await waiting).code).toBe('CLIENT_CLOSED');
    });
  });
}
