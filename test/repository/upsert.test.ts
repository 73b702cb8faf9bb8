import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { code, post, user, withTables } from './helpers.js';

const { open, schema } = withTables();
const on = ['email'];

test('an existing row takes what is given, and no default', async () => {
  const { db, users } = open();
  const first = await users.upsert(user('a', { role: 'admin', age: 1, name: 'Ada' }), { on });
  await sql`update users set "updatedAt" = 'epoch', "createdAt" = 'epoch'`.execute(db.query);
  const old = { ...first, createdAt: new Date(0), updatedAt: new Date(0) };
  expect(await users.upsert(user('a'), { on })).toEqual(old);
  expect(await users.upsert(user('a', { age: 9 }), { on, update: [] })).toEqual(old);
  const row = await users.upsert(user('a', { id: 7, age: 2, name: null, role: undefined }), {
    on: 'email',
  });
  expect(row).toEqual({ ...old, age: 2, name: null, updatedAt: expect.any(Date) });
  expect(row.updatedAt).not.toEqual(old.updatedAt);
  expect(await users.upsert(user('b', { id: 1, age: 3 }), { update: ['age'] })).toMatchObject(
    user('a', { age: 3 }),
  );
  expect(await users.count()).toBe(1);
});

test('a soft-deleted row is restored', async () => {
  const { users } = open();
  await users.create(user('a'));
  await users.delete(1);
  expect(await users.upsert(user('a'), { on })).toEqual(await users.getOrFail(1));
});

test('what could find no row is refused', async () => {
  const { users } = open();
  expect(await code(users.upsert(user('a')))).toBe('INVALID_INPUT');
  expect(await code(users.upsert(user('a', { name: null }), { on: ['name'] }))).toBe(
    'INVALID_INPUT',
  );
  for (const options of [{ on: [] }, { on: ['nope'] }, { on, update: ['nope'] }]) {
    expect(await code(users.upsert(user('a'), options))).toBe('INVALID_QUERY');
  }
  await expect(users.upsert(user('a', { age: 1 }), { on: ['age'] })).rejects.toMatchObject({
    sqlState: '42P10',
  });
  expect(await users.count()).toBe(0);
});

test('a new row gets a free slug, and an existing one keeps its own', async () => {
  const { db, posts } = open();
  await posts.create(post('Hi'));
  await db.session(async () => {
    expect((await posts.upsert(post('Hi', { id: 5 }))).slug).toBe('hi-2');
    expect(await posts.upsert(post('Other', { id: 5 }))).toMatchObject(
      post('Other', { slug: 'hi-2' }),
    );
  });
});

test('an upsert that waits for an insert updates that row', async () => {
  const { db, users } = open({ poolSize: 2, url: `${schema.url}&application_name=${schema.name}` });
  const [written, commit] = [gate(), gate()];
  const first = db.session(async () => {
    await users.upsert(user('a', { name: 'first' }), { on });
    written.open();
    await commit.promise;
  });
  await written.promise;
  const second = users.upsert(user('a', { age: 2 }), { on });
  const blocked = sql`select 1 from pg_stat_activity where application_name = ${schema.name} and wait_event_type = 'Lock'`;
  await until(async () => (await blocked.execute(schema.admin.query)).rows.length === 1);
  commit.open();
  await first;
  expect(await second).toMatchObject({ id: 1, name: 'first', age: 2 });
});
