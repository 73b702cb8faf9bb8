import pg from 'pg';
import { describeError } from 'plinthkit/errors';
import { column, createTables, defineTable, intId, json, Repository } from 'plinthkit/repository';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { postgresSchema, run, write } from '../database/helpers.js';
import { stoppedServer } from '../http/helpers.js';
import { startProxy, uniqueName } from '../support/index.js';
import { thrownBy, verdict, verdictOn } from './helpers.js';

const { admin, open, url } = postgresSchema();

beforeAll(() =>
  run(
    admin.query,
    `create table private_a (id int primary key, n int not null check (n > 0));
     create table private_b (a int references private_a, span int4range, exclude using gist (span with &&));
     insert into private_a values (1, 1), (2, 1);
     insert into private_b values (1, '[1,5)')`,
  ),
);

async function connect(options = {}) {
  const client = new pg.Client({ connectionString: url, ...options });
  client.on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

const raise = (state) => `do $$ begin raise 'private' using errcode = '${state}'; end $$`;

test.each([
  ['insert into private_a values (1, 1)', '409 ALREADY_EXISTS'],
  ['insert into private_b values (9)', '422 INVALID_REFERENCE'],
  ['delete from private_a where id = 1', '409 STILL_REFERENCED'],
  ["insert into private_b values (1, '[2,3)')", '409 CONFLICT'],
  ['insert into private_a values (3, null)', '422 INVALID_VALUE'],
  ['insert into private_a values (3, 0)', '422 INVALID_VALUE'],
  ["select 'private'::uuid", '422 INVALID_VALUE'],
  ['select 99999::smallint', '422 INVALID_VALUE'],
  ['select 1 / 0', '500 INTERNAL_ERROR'],
  ['select * from private_missing', '500 INTERNAL_ERROR'],
  ['set transaction read only; delete from private_b', '500 INTERNAL_ERROR'],
  [raise('40001'), '409 CONCURRENT_UPDATE retry'],
  [raise('53300'), '503 SERVICE_UNAVAILABLE retry'],
  [raise('55P03'), '504 TIMEOUT retry'],
  [raise('40003'), '500 OUTCOME_UNKNOWN'],
])('%s is %s, through the kit and through pg', async (text, expected) => {
  const client = await connect();
  for (const work of [() => open().session((tx) => run(tx, text)), () => client.query(text)]) {
    const error = await thrownBy(work);
    expect(verdict(error)).toBe(expected);
    expect(JSON.stringify(describeError(error))).not.toContain('private');
  }
});

test('a deadlock may be retried', async () => {
  const clients = [await connect(), await connect()];
  const lock = (id) => `select from private_a where id = ${id} for update`;
  await Promise.all(clients.map((client, index) => client.query(`begin; ${lock(index + 1)}`)));
  const results = await Promise.allSettled(
    clients.map((client, index) => client.query(lock(2 - index))),
  );
  const { reason } = results.find(({ status }) => status === 'rejected');
  expect(verdict(reason)).toBe('409 CONCURRENT_UPDATE retry');
});

test('a slow statement is a 504', async () => {
  const slow = 'select pg_sleep(2)';
  const kit = open({ statementTimeout: 50 });
  const clients = [await connect({ statement_timeout: 50 }), await connect({ query_timeout: 50 })];
  expect(await verdictOn(kit.session((tx) => run(tx, slow)))).toBe('504 TIMEOUT retry');
  for (const client of clients)
    expect(await verdictOn(client.query(slow))).toBe('504 TIMEOUT retry');
});

test('a server that is down is a 503, and a wrong name does not get better', async () => {
  const down = `postgres://app@127.0.0.1:${(await stoppedServer()).port}/shop`;
  const misnamed = Object.assign(new URL(url), { pathname: uniqueName() }).href;
  for (const [address, expected] of [
    [down, '503 SERVICE_UNAVAILABLE retry'],
    [misnamed, '503 SERVICE_UNAVAILABLE'],
  ]) {
    expect(await verdictOn(run(open({ url: address }).query, 'select 1'))).toBe(expected);
    expect(await verdictOn(connect({ connectionString: address }))).toBe(expected);
  }
});

test('a connection that pg loses is a 503, and a parameter too few is a bug', async () => {
  await using proxy = await startProxy(url);
  const client = await connect({ connectionString: proxy.url });
  expect(await verdictOn(client.query('select $1::int, $2::int', [1]))).toBe('500 INTERNAL_ERROR');
  void proxy.holdWhen('requests', 'select 1').then(proxy.cut);
  expect(await verdictOn(client.query('select 1'))).toBe('503 SERVICE_UNAVAILABLE retry');
  expect(await verdictOn(client.query('select 2'))).toBe('503 SERVICE_UNAVAILABLE retry');
});

test('a commit of unknown outcome must not be retried', async () => {
  await using proxy = await startProxy(url);
  const session = open({ url: proxy.url }).session(async (tx) => {
    await write(tx, 'a');
    void proxy.holdWhen('replies', 'COMMIT').then(proxy.cut);
  });
  expect(await verdictOn(session)).toBe('500 OUTCOME_UNKNOWN');
});

test.each([
  ['23505', '500 INTERNAL_ERROR'],
  ['40P01', '409 CONCURRENT_UPDATE retry'],
])('a session that goes on after %s is %s', async (state, expected) => {
  const session = open().session((tx) => run(tx, raise(state)).catch(() => write(tx, 'a')));
  expect(await verdictOn(session)).toBe(expected);
});

test('a repository blames the caller for its input, and never for a stored row', async () => {
  const table = defineTable('private_c', {
    id: intId(),
    email: column(z.email()),
    profile: json(z.object({ bio: z.string() })),
  });
  await createTables(admin, [table]);
  await run(admin.query, `insert into private_c (email, profile) values ('a@example.com', '{}')`);
  const repo = new Repository(admin, table);
  const errors = await Promise.all(
    [
      () => repo.create({ email: 'private', profile: { bio: '' } }),
      () => repo.getOrFail(99),
      () => repo.filter({}, { orderBy: 'nothing' }),
      () => repo.get(1),
    ].map(thrownBy),
  );
  expect(errors.map((error) => verdict(error))).toEqual([
    '422 VALIDATION_FAILED',
    '404 NOT_FOUND',
    '400 INVALID_QUERY',
    '500 INTERNAL_ERROR',
  ]);
  const descriptions = errors.map((error) => describeError(error));
  expect(descriptions[0].issues).toEqual([{ path: ['email'], message: 'Invalid email address' }]);
  expect(JSON.stringify(descriptions)).not.toContain('private');
});
