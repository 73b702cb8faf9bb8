import { sql } from 'kysely';
import { beforeEach, expect, test } from 'vitest';
import { startProxy } from '../support/index.js';
import { failure, notes, postgresSchema, run, write } from './helpers.js';

const { url, admin, open } = postgresSchema();
const prepared = (options = {}) => open({ prepared: true, ...options });
const item = async (on, id: unknown = 1) =>
  (await sql`select * from items where id = ${id}`.execute(on)).rows;
const names = (on) => run(on, 'select name from pg_prepared_statements');

/** In a block, the kit does not see the change, just as when another process makes it. */
const unseen = (on, change) => run(on, `do $$ begin execute '${change}'; end $$`);

beforeEach(async () => {
  await run(admin.query, 'drop table if exists items; create table items as select 1 as id');
});

test('reuses statements, and keeps at most 100', async () => {
  const db = prepared();
  await db.session(item);
  const before = await names(db.query);
  await db.session(item);
  expect([before.length, await names(db.query)]).toEqual([1, before]);
  for (let n = 0; n < 130; n++) await sql`select ${sql.lit(n)}, ${n}::int`.execute(db.query);
  expect(await names(db.query)).toHaveLength(100);
});

const places = {
  'outside a session': (db) => write(db.query, 'a').then(() => item(db.query)),
  'first in a session': (db) => db.session(async (tx) => [await item(tx), await write(tx, 'a')][0]),
  'later in a session': (db) => db.session((tx) => write(tx, 'a').then(() => item(tx))),
  'in a nested session': (db) => db.session((tx) => write(tx, 'a').then(() => db.session(item))),
};

for (const [place, use] of Object.entries(places)) {
  test.each([
    ['alter table items add more int', { id: 1, more: null }],
    ['alter table items alter id type text', { id: '1' }],
    [
      'alter table items rename id to key; alter table items add id int default 1',
      { key: 1, id: 1 },
    ],
    ['deallocate all', { id: 1 }],
  ])(`${place}, a statement survives %s`, async (change, row) => {
    const db = prepared();
    await item(db.query);
    await unseen(db.query, change);
    expect(await use(db)).toEqual([row]);
    expect(await notes(db.query)).toEqual(['a']);
  });
}

test('a reused statement reads as the first run did, and follows a renamed column', async () => {
  const parsers = { int2: (text) => (text === '0' ? JSON.parse('') : `small ${text}`) };
  const db = prepared({ parsers });
  await run(db.query, 'alter table items add name text');
  const read = async (text, small = 1) =>
    (
      await sql`select *, ${text}::text as "__proto__", ${small}::int2 as small, timestamptz 'epoch' as at from items`.execute(
        db.query,
      )
    ).rows.map(Object.entries);
  const row = (text, name = 'name') => [
    [
      ['id', 1],
      [name, null],
      ['__proto__', text],
      ['small', 'small 1'],
      ['at', new Date(0)],
    ],
  ];
  for (const text of ['a', 'é🎉', null, '', 'x'.repeat(70_000)])
    expect(await read(text)).toEqual(row(text));
  expect(await failure(read('a', 0))).toBeInstanceOf(SyntaxError);
  await unseen(db.query, 'alter table items rename name to title');
  expect(await read('a')).toEqual(row('a', 'title'));
});

test('survives DISCARD ALL', async () => {
  const db = prepared();
  for (const text of ['discard all', 'set work_mem = 4096', 'select 1']) {
    expect(await db.session(item)).toEqual([{ id: 1 }]);
    await run(db.query, text);
  }
});

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

test.each([
  ['int', '2', 'text', '007'],
  ['boolean', true, 'text', 'yes'],
  ['uuid', UUID, 'text', UUID.toUpperCase()],
  ['real', 1, 'float8', '0.123456789012'],
  ['date', '2020-01-01', 'timestamp', '2020-01-02 03:04:05'],
  ['jsonb', '{}', 'json', '{"b":1,"a":2}'],
  ['int[]', [1], 'text[]', '{007}'],
])('a value does not pass through %s, its former type', async (before, first, after, value) => {
  const db = prepared();
  const insert = async (id) =>
    (await sql`insert into items values (${id}) returning id::text`.execute(db.query)).rows;
  await run(admin.query, `drop table items; create table items (id ${before})`);
  await insert(first);
  await unseen(admin.query, `alter table items alter id type ${after}`);
  const stored = [
    await insert(value),
    await db.session(() => insert(value)),
    await db.session((tx) => notes(tx).then(() => insert(value))),
  ];
  expect(stored).toEqual(Array(3).fill([{ id: value }]));
});

test('a filter does not pass through the former type of its column', async () => {
  const db = prepared();
  const remove = (id) => sql`delete from items where id = ${id}`.execute(db.query);
  await run(admin.query, `drop table items; create table items as select '2020-01-01'::date id`);
  await remove('1999-01-01');
  await unseen(admin.query, 'alter table items alter id type timestamp');
  expect((await remove('2020-01-01 12:00')).numAffectedRows).toBe(0n);
});

test('plain values run the statement that is already prepared', async () => {
  const db = prepared();
  const query = sql`select ${'a'}::text, ${-7}::int, ${UUID}::uuid, ${true}::bool, ${null}::date`;
  for (let n = 0; n < 3; n++) await query.execute(db.query);
  const runs = 'select (generic_plans + custom_plans)::int as runs from pg_prepared_statements';
  expect(await run(db.query, runs)).toEqual([{ runs: 3 }]);
});

test('a first statement whose backend is killed does not run again', async () => {
  const db = prepared();
  await run(db.query, 'create sequence runs');
  const dying = sql`select pg_terminate_backend(pg_backend_pid()), pg_sleep(${5})
    where nextval('runs') > 0`;
  expect((await failure(db.session((tx) => dying.execute(tx)))).code).toBe('DATABASE_UNAVAILABLE');
  expect(await run(db.query, 'select last_value from runs')).toEqual([{ last_value: '1' }]);
});

test('a bad value still aborts the session, and one that cannot be sent does not', async () => {
  const db = prepared();
  const swallowed = db.session(async (tx) => {
    await item(tx);
    expect((await failure(item(tx, 'one'))).sqlState).toBe('22P02');
  });
  expect((await failure(swallowed)).code).toBe('SESSION_ABORTED');
  await db.session(async (tx) => {
    expect(await failure(item(tx, { big: 1n }))).toBeInstanceOf(TypeError);
    await write(tx, 'a');
  });
  expect(await notes(db.query)).toEqual(['a']);
});

test('BEGIN travels with the first statement, and a dead pooled connection is replaced', async () => {
  await using proxy = await startProxy(url);
  const db = prepared({ url: proxy.url });
  await notes(db.query);
  void proxy.holdWhen('replies', /BEGIN.*INSERT/s).then(proxy.cut);
  await db.session((tx) => write(tx, 'a'));
  expect([await notes(db.query), proxy.totalConnections]).toEqual([['a'], 2]);
});
