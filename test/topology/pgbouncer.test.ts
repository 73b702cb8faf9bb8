import { Database } from 'plinthkit/database';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { hooksContract } from '../database/contract/hooks.js';
import { kyselyContract } from '../database/contract/kysely.js';
import { nestingContract } from '../database/contract/nesting.js';
import { sessionsContract } from '../database/contract/sessions.js';
import {
  backendPid,
  failure,
  notes,
  passTime,
  run,
  withEmptyNotes,
  write,
} from '../database/helpers.js';
import {
  gate,
  recordingLogger,
  startPgBouncer,
  startPostgres,
  startProxy,
  until,
} from '../support/index.js';

const server = await startPostgres();
afterAll(() => server.dispose());

describe('the contract, with prepared statements, on server connections that take turns', async () => {
  const pooler = await startPgBouncer(server, ['server_round_robin = 1']);
  const db = new Database({ url: pooler.url, prepared: true, logger: recordingLogger() });
  afterAll(() => db.close().then(pooler.dispose));
  withEmptyNotes(db);
  beforeAll(() => Promise.all([1, 2, 3].map(() => run(db.query, 'select pg_sleep(0.1)'))));
  for (const contract of [sessionsContract, nestingContract, hooksContract, kyselyContract]) {
    contract(db);
  }
});

describe('behind PgBouncer', () => {
  let pooler;
  beforeEach(async () => {
    await server.query('drop table if exists notes; create table notes (text text primary key)');
    pooler = await startPgBouncer(server);
    return pooler.dispose;
  });

  function open(options = {}) {
    const logger = recordingLogger();
    const db = new Database({ url: pooler.url, poolSize: 1, logger, ...options });
    onTestFinished(() => db.close());
    return { db, warnings: () => logger.lines.map(({ message }) => message) };
  }

  const find = (on, text) => on.selectFrom('notes').selectAll().where('text', '=', text).execute();

  test.each([
    ['alone', (db) => find(db.query, 'a')],
    ['first in a session', (db) => db.session((tx) => find(tx, 'a'))],
    ['later in a session', (db) => db.session((tx) => run(tx, 'select').then(() => find(tx, 'a')))],
  ])("a prepared select, %s, never runs another client's delete", async (_name, read) => {
    await server.query("insert into notes values ('a')");
    const [reader, deleter] = [open({ prepared: true }), open({ prepared: true })];
    // Each prepares its first statement on another server connection, and the deleter's is freed last.
    const deleted = gate();
    const readerDone = gate();
    let deleting;
    await reader.db.session(async (tx) => {
      await find(tx, 'a');
      deleting = deleter.db.session(async (other) => {
        await other.deleteFrom('notes').where('text', '=', 'b').execute();
        deleted.open();
        await readerDone.promise;
      });
      await deleted.promise;
    });
    readerDone.open();
    await deleting;
    for (let n = 0; n < 3; n++) expect(await read(reader.db)).toEqual([{ text: 'a' }]);
    expect(reader.warnings()).toEqual([expect.stringContaining('max_prepared_statements')]);
  });

  test('a reused statement asks for its columns, which it need not without a pooler', async () => {
    const describePortal = 'D\0\0\0\x06P\0';
    async function lastOfThreeReads(url) {
      const proxy = await startProxy(url);
      onTestFinished(proxy.dispose);
      const { db } = open({ url: proxy.url, prepared: true });
      for (const text of ['a', 'b']) await find(db.query, text);
      const before = proxy.sent.length;
      await find(db.query, 'c');
      const sent = proxy.sent.slice(before);
      return { parsed: sent.includes('select'), described: sent.includes(describePortal) };
    }
    expect(await lastOfThreeReads(pooler.url)).toEqual({ parsed: false, described: true });
    expect(await lastOfThreeReads(server.url)).toEqual({ parsed: false, described: false });
  });

  test('a connection that ends closes its statements on the server', async () => {
    const { db } = open({ prepared: true });
    const count = 'select count(*)::int from pg_prepared_statements';
    await notes(db.query);
    const pid = await backendPid(db.query);
    expect(await run(db.query, count)).toEqual([{ count: 1 }]);
    await db.close();
    const next = open().db.query;
    expect([await backendPid(next), await run(next, count)]).toEqual([pid, [{ count: 0 }]]);
  });

  test.each([
    ['a new connection', undefined],
    ['an idle connection', 2000],
    ['a connection that is due for its check', 0],
  ])('on %s, a call waits in its queue for longer than connectTimeout', async (_name, idleFor) => {
    await using narrow = await startPgBouncer(server, ['default_pool_size = 1']);
    const { db, warnings } = open({ url: narrow.url, connectTimeout: 500 });
    const blocker = open({ url: narrow.url }).db;
    if (idleFor !== undefined)
      await db.connectTimeout('10s').session((tx) => notes(tx).then(() => passTime(10_001)));
    let waiting;
    await blocker.session(async (tx) => {
      await run(tx, 'select');
      passTime(idleFor ?? 0);
      waiting = write(db.query, 'a');
      // A later caller with the same deadline and no patience shows that the deadline has passed.
      expect((await failure(notes(db.statementTimeout(1).query))).deadline).toBe('connect');
    });
    await waiting;
    expect([await notes(db.query), warnings()]).toEqual([['a'], []]);
  });

  test('a timeout cancels the statement on the server', async () => {
    const slow = run(open({ statementTimeout: 200 }).db.query, 'select pg_sleep(120)');
    expect((await failure(slow)).deadline).toBe('statement');
    const sleeping = "select from pg_stat_activity where wait_event = 'PgSleep'";
    await until(async () => (await server.query(sleeping)).length === 0);
  });

  test('state that ends with the transaction is safe, and any other warns once', async () => {
    const { db, warnings } = open();
    await db.session((tx) =>
      run(tx, "select set_config('app.a', 'b', true)").then(() => write(tx, 'a')),
    );
    await notes(db.query);
    expect(warnings()).toEqual([]);
    for (const text of ['set work_mem = 99', 'set work_mem = 98', 'select'])
      await run(db.query, text);
    expect(warnings()).toEqual([expect.stringContaining('SET LOCAL')]);
  });

  test('onConnect and dedicated warn, and a read-only dedicated is refused', async () => {
    const { db, warnings } = open({ onConnect() {} });
    await db.dedicated(() => {});
    expect(warnings()).toEqual([
      expect.stringMatching(/^onConnect/),
      expect.stringMatching(/^dedicated/),
    ]);
    expect((await failure(db.readOnly().dedicated(() => {}))).code).toBe('SESSION_MISUSED');
  });
});
