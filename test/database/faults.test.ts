import { describe, expect, test } from 'vitest';
import { gate, recordingLogger, startProxy, until } from '../support/index.js';
import {
  backendPid,
  failure,
  never,
  notes,
  passTime,
  postgresSchema,
  run,
  write,
} from './helpers.js';

const { url, admin, open, kill, activity, untilSleeping } = postgresSchema();
const boom = new Error('boom');
const SLEEP = 'select pg_sleep(120)';

describe('a killed backend', () => {
  test('in the pool is reported and replaced', async () => {
    const logger = recordingLogger();
    const db = open({ logger });
    await kill(await backendPid(db.query));
    await until(() => logger.lines.length === 1);
    expect(await db.session(notes)).toEqual([]);
  });

  test('in a statement rejects the session', async () => {
    const db = open();
    const pid = await backendPid(db.query);
    const session = failure(db.session((tx) => write(tx, 'a').then(() => run(tx, SLEEP))));
    await untilSleeping(pid);
    await kill(pid);
    expect(await session).toMatchObject({ code: 'DATABASE_UNAVAILABLE', sqlState: '57P01' });
    expect(await notes(db.query)).toEqual([]);
  });

  test('between statements frees its slot at once, and the session cannot commit', async () => {
    const db = open();
    let undone = false;
    const session = db.session(async (tx) => {
      db.afterRollback(() => {
        undone = true;
      });
      await write(tx, 'a');
      await kill(await backendPid(tx));
      await db.outside(() => write(db.query, 'other'));
    });
    expect([(await failure(session)).code, undone]).toEqual(['DATABASE_UNAVAILABLE', true]);
    expect(await notes(db.query)).toEqual(['other']);
  });

  test("does not hide the callback's own error, at any depth", async () => {
    const db = open();
    const work = async (tx) => {
      await kill(await backendPid(tx));
      throw boom;
    };
    expect(await failure(db.session(() => db.session(work)))).toBe(boom);
    expect(await db.session(notes)).toEqual([]);
  });
});

describe('a cut connection', () => {
  test('during COMMIT is an unknown outcome: no retry and no hook', async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url, retry: { retries: 3 } });
    const events = [];
    const session = db.session(async (tx) => {
      events.push('try');
      db.afterCommit(() => events.push('committed'));
      db.afterRollback(() => events.push('undone'));
      await write(tx, 'a');
      void proxy.holdWhen('replies', 'COMMIT').then(proxy.cut);
    });
    expect([(await failure(session)).code, events]).toEqual(['COMMIT_UNKNOWN', ['try']]);
    expect(await notes(db.query)).toEqual(['a']);
  });

  test('during a write outside a session is an unknown outcome too', async () => {
    await using proxy = await startProxy(url);
    void proxy.holdWhen('replies', 'INSERT').then(proxy.cut);
    expect((await failure(write(open({ url: proxy.url }).query, 'a'))).code).toBe('COMMIT_UNKNOWN');
  });

  test("during ROLLBACK leaves the callback's error", async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url });
    void proxy.holdWhen('requests', 'rollback').then(proxy.cut);
    expect(await failure(db.session(() => Promise.reject(boom)))).toBe(boom);
    expect(await notes(db.query)).toEqual([]);
  });

  test('during BEGIN fails the session, unless a pooled one can be replaced', async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url });
    let calls = 0;
    void proxy.holdWhen('requests', 'begin').then(proxy.cut);
    const add = (tx) => write(tx, `call ${++calls}`);
    expect((await failure(db.session(add))).code).toBe('DATABASE_UNAVAILABLE');
    expect(await notes(db.query)).toEqual([]);
    for (const idleFor of [0, 5000]) {
      passTime(idleFor);
      void proxy.holdWhen('requests', 'begin').then(proxy.cut);
      await db.session(add);
    }
    expect(await notes(db.query)).toEqual(['call 2', 'call 3']);
  });
});

describe('a silent server', () => {
  test.each([
    ['a new connection', false],
    ['a pooled connection', true],
  ])('ends the wait for %s', async (_name, warm) => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url });
    if (warm) await notes(db.query);
    passTime(5000);
    proxy.hold();
    const error = await failure(db.connectTimeout(50).session(never));
    expect(error).toMatchObject({ code: 'DATABASE_TIMEOUT', deadline: 'connect' });
    expect((await db.connectTimeout(50).health()).ok).toBe(false);
    proxy.release();
    expect(await db.session(notes)).toEqual([]);
  });

  test('ends the wait for a statement', async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url });
    const session = db.session(() => {
      proxy.hold();
      return write(db.statementTimeout(50).query, 'a');
    });
    expect(await failure(session)).toMatchObject({ deadline: 'statement' });
    proxy.release();
    expect(await notes(db.query)).toEqual([]);
  });

  test('makes a commit unknown', async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url, statementTimeout: '1s' });
    const error = await failure(db.session((tx) => notes(tx).then(() => proxy.hold())));
    expect(error).toMatchObject({ code: 'COMMIT_UNKNOWN', cause: { code: 'DATABASE_TIMEOUT' } });
  });

  test('frees the locks of a session that it no longer hears from', async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url, idleTransactionTimeout: '500ms' });
    const written = gate();
    const session = db.session(async (tx) => {
      await write(tx, 'a');
      proxy.hold();
      written.open();
      await never();
    });
    const failed = failure(session);
    await written.promise;
    await write(admin.query, 'a');
    expect(await failed).toMatchObject({ deadline: 'idleTransaction' });
  });
});

describe('cancelling', () => {
  test.each([
    ['a session', (db, signal) => db.session((tx) => run(tx, SLEEP), { signal })],
    ['db.query', (db, signal) => run(db.signal(signal).query, SLEEP)],
  ])('an abort stops the statement of %s on the server', async (_name, start) => {
    const db = open();
    const pid = await backendPid(db.query);
    const controller = new AbortController();
    const aborted = failure(start(db, controller.signal));
    await untilSleeping(pid);
    controller.abort(boom);
    expect(await aborted).toBe(boom);
    await until(async () => (await activity(pid))?.state !== 'active');
    expect(await notes(db.query)).toEqual([]);
  });

  test('a cancel request that overtakes its statement is sent again', async () => {
    await using proxy = await startProxy(url);
    const db = open({ url: proxy.url });
    const pid = await backendPid(db.query);
    const controller = new AbortController();
    const held = proxy.holdWhen('requests', 'pg_sleep');
    const aborted = failure(run(db.signal(controller.signal).query, SLEEP));
    await held;
    controller.abort(boom);
    await until(() => proxy.totalConnections > 2);
    proxy.release();
    expect(await aborted).toBe(boom);
    await until(async () => (await activity(pid))?.state !== 'active');
  });

  test('a timeout in a nested session leaves its parent whole', async () => {
    const db = open();
    await db.session(async (tx) => {
      const slow = db.statementTimeout(20).session(() => run(db.query, SLEEP));
      expect((await failure(slow)).code).toBe('DATABASE_TIMEOUT');
      await write(tx, 'a');
    });
    expect(await notes(db.query)).toEqual(['a']);
  });

  test('a throw stops the statement of a sibling', async () => {
    const db = open({ statementTimeout: '5m' });
    const session = db.session((tx) => Promise.all([run(tx, SLEEP), Promise.reject(boom)]));
    expect(await failure(session)).toBe(boom);
    expect(await notes(db.query)).toEqual([]);
  });

  test('an abort after COMMIT was sent changes nothing', async () => {
    await using proxy = await startProxy(url);
    const controller = new AbortController();
    const db = open({ url: proxy.url, signal: controller.signal });
    const held = proxy.holdWhen('requests', 'commit');
    const session = db.session((tx) => write(tx, 'a'));
    await held;
    controller.abort();
    proxy.release();
    await session;
    expect(await notes(admin.query)).toEqual(['a']);
  });
});
