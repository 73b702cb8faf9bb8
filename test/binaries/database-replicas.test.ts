import { sql } from 'kysely';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { failure, postgresSchema, run } from '../database/helpers.js';
import { recordingLogger, startPostgres, startProxy, until } from '../support/index.js';

const { open } = postgresSchema();
let primary;
let first;
let second;

beforeAll(async () => {
  primary = await startPostgres();
  [first, second] = await Promise.all([primary.startReplica(), primary.startReplica()]);
}, 120_000);
afterAll(() => primary.dispose());

const port = async (on) => (await run(on, 'select inet_server_port() as port'))[0].port;

test.each([false, true])(
  'only read-only sessions use replicas (prepared: %s)',
  async (prepared) => {
    const db = open({ url: primary.url, replicas: [first.url, second.url], prepared });
    const reader = db.readOnly();
    const spread = [
      await reader.session(port),
      await reader.session(port),
      await port(reader.query),
    ];
    expect(spread).toEqual([first.port, second.port, first.port]);
    expect([
      await db.session(port),
      await port(db.query),
      await db.session(() => reader.session(port)),
      await reader.isolation('serializable').session(port),
      await reader.fencedBy({ prefix: 'p', key: 'k', token: 1 }).session(port),
    ]).toEqual(Array(5).fill(primary.port));
    const write = reader.session(() => db.session((tx) => run(tx, 'create table t ()')));
    expect((await failure(write)).code).toBe('READ_ONLY_VIOLATION');
  },
);

test('a stopped replica is reported, passed over, and used again once it is back', async () => {
  const db = open({ url: primary.url, replicas: [first.url] }).readOnly();
  expect(await db.session(port)).toBe(first.port);
  await first.stop();
  expect(await db.session(port)).toBe(primary.port);
  expect(await db.health()).toMatchObject({ ok: true, replicas: [{ ok: false }] });
  await first.start();
  await until(async () => (await db.session(port)) === first.port);
  expect(await db.session(() => db.health())).toMatchObject({ ok: true, replicas: [{ ok: true }] });
});

test('only the first session waits for a silent replica', async () => {
  await using proxy = await startProxy(first.url);
  const logger = recordingLogger();
  const db = open({ url: primary.url, replicas: [proxy.url], logger, connectTimeout: '1h' });
  proxy.hold();
  for (let n = 0; n < 20; n++) expect(await db.readOnly().session(port)).toBe(primary.port);
  expect(proxy.totalConnections).toBeLessThan(5);
  expect(logger.lines).toHaveLength(1);
  expect(await db.health()).toMatchObject({ ok: true, replicas: [{ ok: false }] });
  proxy.release();
  await until(async () => (await db.readOnly().session(port)) === first.port);
});

/** A read-only Database whose replica is cut off once `text` is on its way there. */
async function losingReplicaAt(text) {
  const proxy = await startProxy(first.url);
  onTestFinished(proxy.dispose);
  void proxy.holdWhen('requests', text).then(proxy.dispose);
  return open({ url: primary.url, replicas: [proxy.url] }).readOnly();
}

test('a statement of `query` that loses its replica runs again on the primary', async () => {
  const db = await losingReplicaAt('inet_server_port');
  expect(await port(db.query)).toBe(primary.port);
});

test('a callback that loses its replica fails, and is not run again', async () => {
  const db = await losingReplicaAt('inet_server_port');
  const work = vi.fn(port);
  expect((await failure(db.session(work))).code).toBe('DATABASE_UNAVAILABLE');
  expect(work).toHaveBeenCalledOnce();
});

test('a session that loses its replica during COMMIT keeps its result', async () => {
  const db = await losingReplicaAt('commit');
  expect(await db.session(port)).toBe(first.port);
});

test('no statement runs after a failed BEGIN', async () => {
  await using server = await startPostgres();
  // A standby refuses a serializable BEGIN, and the statement would outlast the test.
  const db = open({ url: (await server.startReplica()).url, prepared: true });
  const take = (tx) => failure(sql`select pg_sleep(${120})`.execute(tx));
  const session = db.isolation('serializable').session(async (tx) => {
    expect([(await take(tx)).sqlState, (await take(tx)).code]).toEqual([
      '0A000',
      'SESSION_ABORTED',
    ]);
  });
  expect((await failure(session)).code).toBe('SESSION_ABORTED');
});
