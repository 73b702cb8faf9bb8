import { createHash } from 'node:crypto';
import { Database } from 'plinthkit/database';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { afterAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { gate, redisUrl, startScript } from '../support/index.js';
import { type Db, failure, notes, postgresSchema, run, withEmptyNotes, write } from './helpers.js';

const { url, name, admin, open } = postgresSchema();
const lock = (token, key = 'job') => ({ prefix: 'app', key, token });
const put = (db, held, text) => db.fencedBy(held).session((tx) => write(tx, text));
const code = async (promise) => (await failure(promise)).code;
const DROP = 'drop table if exists plinthkit_fences_v1';
const boom = new Error('boom');

beforeEach(async () => void (await run(admin.query, DROP)));

describe.each(['PostgreSQL', 'PGlite'])('%s with one connection', (kind) => {
  const db: Db = new Database({ url: kind === 'PGlite' ? 'pglite://memory' : url, poolSize: 1 });
  if (kind === 'PGlite') withEmptyNotes(db);
  beforeEach(async () => void (await run(db.query, DROP)));
  afterAll(() => db.close());

  test('refuses an earlier token in every kind of use', async () => {
    await put(db, lock(2), 'a');
    await write(db.fencedBy(lock(2)).query, 'b');
    await put(db, lock(1, 'other'), 'c');
    const stale = db.fencedBy(lock(1));
    for (const use of [
      () => stale.session((tx) => write(tx, 'x')),
      () => write(stale.query, 'x'),
      () => db.session(() => write(stale.query, 'x')),
      () => db.readOnly().session(() => stale.session(notes)),
      () => put(stale, lock(1, 'other'), 'x'),
      () => put(db, { locks: [lock(1, 'other'), lock(1)] }, 'x'),
    ]) {
      expect(await code(use())).toBe('STALE_LOCK');
    }
    expect(await notes(db.query)).toEqual(['a', 'b', 'c']);
  });

  test('works after a rollback of its first use', async () => {
    const undone = db.session(() => put(db, lock(1), 'x').then(() => Promise.reject(boom)));
    expect(await failure(undone)).toBe(boom);
    expect(await failure(db.fencedBy(lock(2)).session(() => Promise.reject(boom)))).toBe(boom);
    expect(await code(put(db, lock(1), 'x'))).toBe('STALE_LOCK');
  });

  test('the longest prefix and key of a lock fit, and stay apart', async () => {
    const long = String.fromCodePoint(...Array.from({ length: 1023 }, (_, n) => 0x4e00 + n * 17));
    const held = (token, last) => ({ prefix: long, key: long + last, token });
    await put(db, held(2, 'a'), 'a');
    await put(db, held(1, 'b'), 'b');
    expect(await code(put(db, held(1, 'a'), 'x'))).toBe('STALE_LOCK');
    const [{ key }] = await run(db.query, 'select key from plinthkit_fences_v1 where token = 2');
    expect(key).toBe(`sha256:${createHash('sha256').update(`${long}a`).digest('hex')}`);
  });

  test('a table that was stored in version 1 is honoured', async () => {
    await run(
      db.query,
      `create table plinthkit_fences_v1 (
        prefix text not null, key text not null, token bigint not null, primary key (prefix, key));
      insert into plinthkit_fences_v1 values ('app', 'job', 5)`,
    );
    expect(await code(put(db, lock(4), 'x'))).toBe('STALE_LOCK');
    await put(db, lock(6), 'a');
    expect(await notes(db.query)).toEqual(['a']);
  });

  test('the stored format is fixed, and keys stay text', async () => {
    const key = `it's \\ $$ "é" %`;
    await put(db, lock(Number.MAX_SAFE_INTEGER, key), 'a');
    expect(
      await run(db.query, 'select *, pg_typeof(token)::text as type from plinthkit_fences_v1'),
    ).toEqual([{ prefix: 'app', key, token: '9007199254740991', type: 'bigint' }]);
  });
});

test('first uses that race all succeed', async () => {
  const db = open({ poolSize: 8, isolation: 'serializable', retry: { retries: 9 } });
  await Promise.all([...'abcdefgh'].map((key) => put(db, lock(1, key), key)));
  expect(await notes(db.query)).toHaveLength(8);
});

test.each(['read committed', 'repeatable read', 'serializable'])(
  'an open %s session cannot commit once a successor has read',
  async (isolation) => {
    const db = open({ poolSize: 2, isolation, prepared: true });
    const [written, resume] = [gate(), gate()];
    const stale = code(
      db.fencedBy(lock(1)).session(async (tx) => {
        await write(tx, 'stale');
        written.open();
        await resume.promise;
      }),
    );
    await written.promise;
    await db.fencedBy(lock(2)).session(async (tx) => {
      await notes(tx);
      resume.open();
      expect(await stale).toBe('STALE_LOCK');
    });
    expect(await notes(db.query)).toEqual([]);
  },
);

test.each(['read committed', 'repeatable read', 'serializable'])(
  'one holder has two %s sessions open at once',
  async (isolation) => {
    const db = open({ poolSize: 2, isolation });
    await db.fencedBy(lock(1)).session(async (tx) => {
      await write(tx, 'a');
      await db.outside(() => put(db, lock(1), 'b'));
    });
    expect(await notes(db.query)).toEqual(['a', 'b']);
  },
);

test('a change of search_path does not let a stale holder commit', async () => {
  const db = open({ poolSize: 2 });
  const schema = `${name}_tenant`;
  await run(admin.query, `create schema ${schema}`);
  onTestFinished(async () => void (await run(admin.query, `drop schema ${schema} cascade`)));
  await db.fencedBy(lock(1, 'other'), { schema }).session(() => {});
  const stale = db.fencedBy(lock(1)).session(async (tx) => {
    await run(tx, `set local search_path = ${schema}, ${name}`);
    await write(tx, 'stale');
    await db.outside(() => put(db, lock(2), 'successor'));
  });
  expect((await failure(stale)).message).toContain('search_path');
  expect(await notes(db.query)).toEqual(['successor']);
});

test.each(['before', 'inside'])('a holder frozen %s its session is refused', async (pauseAt) => {
  await using redis = new RedisPool({ url: redisUrl });
  const script = new URL('./fixtures/fenced-holder.ts', import.meta.url);
  await using holder = startScript(script, { args: [url, redisUrl, name, pauseAt] });
  expect(await holder.next()).toBe('paused');
  holder.kill('SIGSTOP');
  const locks = new DistributedLock(redis, { prefix: name }).wait();
  await locks.run('job', (held) => put(admin, held, 'successor'));
  holder.kill('SIGCONT');
  holder.send('go');
  expect(await holder.next()).toBe('STALE_LOCK');
  expect(await notes(admin.query)).toEqual(['successor']);
});

test.each([
  [null, 'lock'],
  [lock(1.5), 'lock.token'],
  [lock(1, 'a\0'), 'lock.key'],
  [{ locks: [] }, 'lock.locks'],
])('refuses %j', (given, option) => {
  expect(() => admin.fencedBy(given)).toThrow(`"${option}"`);
});
