import { sql } from 'kysely';
import { column, createTables, defineTable, intId, json, Repository } from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { gate, until } from '../support/index.js';
import { code, ids, post, user, withTables } from './helpers.js';

const { open, schema } = withTables();

test('create applies defaults, update does not, and db.query sees the same row', async () => {
  const { db, users } = open();
  expect(await users.create(user('a'))).toMatchObject({
    role: 'member',
    age: null,
    profile: { tags: [] },
    deletedAt: null,
  });
  await users.update(1, { role: 'admin', profile: { tags: ['x'] } });
  await db.query
    .updateTable('users')
    .set({ updatedAt: new Date(0) })
    .execute();
  expect((await users.update(1, { role: undefined })).updatedAt).toEqual(new Date(0));
  const row = await users.update(1, { age: 3 });
  expect(row).toMatchObject({ role: 'admin', age: 3, profile: { tags: ['x'] } });
  expect(row.updatedAt.getTime()).toBeGreaterThan(0);
  expect(await db.query.selectFrom('users').selectAll().execute()).toEqual([row]);
  expect(await users.updateMany({ age: 3 }, { age: null })).toBe(1);
  expect(await code(users.update(2, { age: 1 }))).toBe('ROW_NOT_FOUND');
  for (const bad of [
    { id: 2 },
    { deletedAt: null },
    { createdAt: new Date() },
    { nope: 1 },
    { email: null },
    { name: '\0' },
    JSON.parse('{"__proto__":{}}'),
  ]) {
    expect(await code(users.update(1, bad))).toBe('INVALID_INPUT');
  }
  await expect(users.createMany([user('b'), Object.create(user('c'))])).rejects.toMatchObject({
    issues: [{ path: [1, 'email'] }],
  });
});

test('JSON and wide numbers round-trip', async () => {
  const { db, samples } = open();
  for (const data of [[], ['a'], '', 'null', '{"a":1}', null, 0, false, { eq: 1 }]) {
    const { id } = await samples.create({ data });
    expect((await samples.getOrFail(id)).data).toEqual(data);
    expect(ids(await samples.filter({ data: { eq: data } }))).toEqual([id]);
    expect(ids(await samples.filter({ data: { in: [data] } }))).toEqual([id]);
  }
  expect(
    await db.query.selectFrom('samples').select('id').where('data', 'is', null).execute(),
  ).toEqual([]);
  const wide = { big: '9223372036854775807', price: '12345678901234567890.12' };
  await samples.update(1, wide);
  expect(await samples.first(wide)).toMatchObject(wide);
});

test('JSON is validated on read, and what could not be read back is never written', async () => {
  const { db, users } = open();
  await users.create(user('a'));
  await sql`update users set profile = '{"tags":1}'`.execute(db.query);
  expect(await code(users.get(1))).toBe('INVALID_ROW');
  expect(await code(users.update(1, { age: 9 }))).toBe('INVALID_ROW');
  expect(await users.update(1, { profile: { tags: [] } })).toMatchObject({ age: null });

  const table = defineTable('dated', {
    id: intId(),
    strict: json(z.date().optional()),
    coerced: json(z.coerce.date().optional()),
  });
  await createTables(db, [table]);
  const dated = new Repository(db, table);
  expect(await code(dated.create({ strict: new Date() }))).toBe('INVALID_INPUT');
  expect(await dated.create({ coerced: new Date(5) })).toEqual({
    id: 1,
    strict: null,
    coerced: new Date(5),
  });
});

test('soft delete, restore and forced delete', async () => {
  const { users } = open();
  await users.createMany([user('a'), user('b'), user('c')]);
  expect([await users.delete(1), await users.delete(1), await users.get(1)]).toEqual([
    true,
    false,
    null,
  ]);
  expect(await code(users.update(1, { age: 1 }))).toBe('ROW_NOT_FOUND');
  expect(ids(await users.onlyDeleted().filter())).toEqual([1]);
  expect((await users.restore(1)).deletedAt).toBe(null);
  expect(await users.deleteMany({ id: { lt: 3 } })).toBe(2);
  expect(await users.delete(1, { force: true })).toBe(true);
  expect(ids(await users.withDeleted().filter())).toEqual([2, 3]);
  expect(await users.onlyDeleted().deleteMany({ id: { isNull: false } }, { force: true })).toBe(1);
});

test('100,000 rows are inserted all or nothing', async () => {
  const { users } = open();
  const rows = Array.from({ length: 100_000 }, (_, n) => user(`u${n}`));
  expect(await code(users.createMany([...rows.slice(0, 5000), rows[0]]))).toBe('UNIQUE_VIOLATION');
  expect(await users.count()).toBe(0);
  const stored = await users.createMany(rows);
  expect(stored.every(({ email }, n) => email === rows[n].email)).toBe(true);
  expect(await users.count()).toBe(100_000);
});

test('a wide table stays under the parameter limit', async () => {
  const { db } = open();
  const columns = Array.from({ length: 100 }, (_, n) => [`c${n}`, column(z.int().default(n))]);
  const table = defineTable('wide', { id: intId(), ...Object.fromEntries(columns) });
  await createTables(db, [table]);
  expect(await new Repository(db, table).createMany(Array(700).fill({}))).toHaveLength(700);
});

test('slugs', async () => {
  const { posts } = open();
  const titles = [
    'Crème  Brûlée!',
    'Crème brûlée',
    'creme-brulee-2',
    'Мой мир',
    'がっこう',
    'हिन्दी',
    '🎉',
  ];
  const rows = await posts.createMany([
    ...titles.map((title) => post(title)),
    post('x', { slug: 'own' }),
  ]);
  expect(rows.map(({ slug }) => slug)).toEqual([
    'creme-brulee',
    'creme-brulee-2',
    'creme-brulee-2-2',
    'мой-мир',
    'がっこう',
    'हिन्दी',
    expect.stringMatching(/^[\da-f]{10}$/),
    'own',
  ]);
  await posts.delete(rows[0].id);
  expect((await posts.create(post('Creme brulee'))).slug).toBe('creme-brulee-3');
  expect(await code(posts.create(post('y', { slug: 'own' })))).toBe('UNIQUE_VIOLATION');
});

test('losing the race for a slug leaves the open session usable', async () => {
  const { db, posts } = open({ poolSize: 6, url: `${schema.url}&application_name=${schema.name}` });
  const [written, commit] = [gate(), gate()];
  const winner = db.session(async () => {
    await posts.create(post('Race'));
    written.open();
    await commit.promise;
  });
  await written.promise;
  const losers = Promise.all(
    Array.from({ length: 12 }, () => db.session(() => posts.create(post('Race')))),
  );
  const blocked = sql`select 1 from pg_stat_activity where application_name = ${schema.name} and wait_event_type = 'Lock'`;
  await until(async () => (await blocked.execute(schema.admin.query)).rows.length === 5);
  commit.open();
  await winner;
  expect(new Set((await losers).map(({ slug }) => slug)).size).toBe(12);
  expect(await posts.count({ slug: { startsWith: 'race' } })).toBe(13);
});

test('bulk writes touch only the visible rows that match', async () => {
  const { users } = open();
  await users.createMany(['5%', '50', '5%', null].map((name, n) => user(`u${n}`, { name })));
  await users.delete(3);
  const filter = { name: { startsWith: '5%' } };
  expect(await users.updateMany(filter, { age: 1 })).toBe(1);
  expect(ids(await users.withDeleted().filter({ age: 1 }))).toEqual([1]);
  expect(await users.deleteMany({ id: { in: [] } })).toBe(0);
  expect(await users.deleteMany(filter)).toBe(1);
  expect(ids(await users.filter())).toEqual([2, 4]);
  expect(await users.first(filter)).toBe(null);
  for (const missing of [() => users.getOrFail(1), () => users.restore(2)]) {
    expect(await code(missing())).toBe('ROW_NOT_FOUND');
  }
});
