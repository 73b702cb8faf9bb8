import { sql } from 'kysely';
import { Database } from 'plinthkit/database';
import {
  column,
  createTables,
  defineTable,
  dropTables,
  hasMany,
  intId,
  Repository,
  slug,
} from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { postgresSchema } from '../database/helpers.js';
import { Migrator } from '../support/kysely-migrator.js';
import { code, ids, post, repositories, user } from './helpers.js';
import { tables, users } from './tables.js';

const schema = postgresSchema();

test('bad definitions are refused', () => {
  for (const define of [
    () => defineTable('é'.repeat(32), { id: intId() }),
    () => defineTable('a.b.c', { id: intId() }),
    () => defineTable('t', {}),
    () => defineTable('t', { id: intId(), name: z.string() }),
    () => defineTable('t', { id: intId(), slug: slug('nope') }),
    () => column(z.bigint()),
    () => column(z.int(), 'bigint'),
    () => column(z.string(), 'text; select 1'),
    () => users.relate({ friends: hasMany(users, 'email') }),
  ]) {
    expect(define).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  }
});

test('long names get separate indexes, and a row of defaults can be inserted', async () => {
  const db = schema.open();
  const indexed = column(z.int().nullable()).index();
  const long = defineTable('t'.repeat(63), { id: intId(), a: indexed, b: indexed });
  const bare = defineTable('bare', { id: intId() });
  await createTables(db, [long, bare]);
  await createTables(db, [long, bare], { ifNotExists: true });
  const indexes = sql`select 1 from pg_indexes where schemaname = ${schema.name} and tablename = ${long.name}`;
  expect((await indexes.execute(db.query)).rows).toHaveLength(3);
  expect(await new Repository(db, bare).createMany([{}, {}])).toEqual([{ id: 1 }, { id: 2 }]);
});

test("a migration runs through kysely's Migrator", async () => {
  const db = schema.open();
  const migration = { up: (on) => createTables(on, tables), down: (on) => dropTables(on, tables) };
  const migrator = new Migrator({
    db: db.query,
    migrationTableSchema: schema.name,
    provider: { getMigrations: async () => ({ '001': migration }) },
  });
  expect((await migrator.migrateToLatest()).error).toBeUndefined();
  expect(await new Repository(db, users).count()).toBe(0);
  expect((await migrator.migrateDown()).error).toBeUndefined();
  expect(await code(new Repository(db, users).count())).toBe('QUERY_FAILED');
});

test('on PGlite', { timeout: 180_000 }, async () => {
  await using db = new Database({ url: 'pglite://memory' });
  await createTables(db, tables);
  const { users, posts, samples } = repositories(db);
  await db.session(async () => {
    await users.createMany([user('a'), user('b')]);
    await posts.create(post('Hi', { authorId: 1 }));
    await posts.create(post('Hi', { authorId: 1 }));
  });
  expect(await users.get(1, { include: { posts: true } })).toMatchObject({
    posts: [{ slug: 'hi' }, { slug: 'hi-2' }],
  });
  const { items, next } = await users.cursorPage({}, { orderBy: '-createdAt', limit: 1 });
  expect(ids((await users.cursorPage({}, { orderBy: '-createdAt', after: next })).items)).toEqual([
    1,
  ]);
  expect(await users.deleteMany({ id: 2, createdAt: { in: [items[0].createdAt] } })).toBe(1);
  for (const data of [[], 'text', null]) {
    await samples.create({ data, big: '9007199254740993' });
    expect(await samples.filter({ data: { in: [data] } })).toMatchObject([
      { data, big: '9007199254740993' },
    ]);
  }
});
