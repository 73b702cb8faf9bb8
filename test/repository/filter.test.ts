import { Database } from 'plinthkit/database';
import {
  missingTranslations,
  publicationStatus,
  translate,
  wherePublication,
} from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { withContext } from '../../src/core/context.js';
import { code, ids, post, repositories, user, withTables } from './helpers.js';
import * as tables from './tables.js';

const { open } = withTables();

test('every operator', async () => {
  const { users } = open();
  const names = ['50%', '5_0', 'a\\b', 'Ada', null];
  const rows = await users.createMany(
    names.map((name, n) => user(`u${n}`, { name, age: name && n * 10 })),
  );
  for (const [filter, expected] of [
    [{ age: 10 }, [2]],
    [{ age: null }, [5]],
    [{ age: { eq: 3e9 } }, []],
    [{ age: { ne: 10 } }, [1, 3, 4, 5]],
    [{ age: { ne: null } }, [1, 2, 3, 4]],
    [{ age: { gt: 0, lte: 20 } }, [2, 3]],
    [{ age: { gte: 10, lt: 20 } }, [2]],
    [{ age: { between: [10, 30] }, name: 'Ada' }, [4]],
    [{ age: { isNull: true } }, [5]],
    [{ age: { in: [] } }, []],
    [{ age: { notIn: [] } }, [1, 2, 3, 4, 5]],
    [{ age: { in: [0, null] } }, [1, 5]],
    [{ age: { notIn: [0, null] } }, [2, 3, 4]],
    [{ age: { notIn: [0] } }, [2, 3, 4, 5]],
    [{ name: { in: ['a\\b', 'NULL', '"}'] } }, [3]],
    [{ id: { in: Array.from({ length: 100_000 }, (_, n) => n + 4) } }, [4, 5]],
    [{ name: { contains: '%' } }, [1]],
    [{ name: { startsWith: '5_' } }, [2]],
    [{ name: { endsWith: '\\b' } }, [3]],
    [{ name: { like: '5%' } }, [1, 2]],
    [{ name: { like: 'ada' } }, []],
    [{ name: { contains: '_' } }, [2]],
    [{ name: { contains: 'd' } }, [4]],
    [{ name: { startsWith: 'd' } }, []],
    [{ name: { startsWith: '%' } }, []],
    [{ name: { endsWith: 'd' } }, []],
    [{ name: { endsWith: '_' } }, []],
    [{ name: "' or ''='" }, []],
    [{ age: { isNull: false } }, [1, 2, 3, 4]],
    [{ age: { between: [10, 20] } }, [2, 3]],
    [{ age: { in: [0, null] }, id: 1 }, [1]],
    [{ name: { ilike: 'ADA' } }, [4]],
    [{ id: 1, createdAt: rows[0].createdAt }, [1]],
  ]) {
    expect(ids(await users.filter(filter)), JSON.stringify(filter).slice(0, 80)).toEqual(expected);
  }
  expect(await users.count({ age: { gt: 0 } })).toBe(3);
  expect([await users.exists({ age: 10 }), await users.exists({ age: 11 })]).toEqual([true, false]);
  expect((await users.first({ age: { gt: 0 } }, { orderBy: '-age' })).id).toBe(4);
});

test('a bad query is refused before any SQL', async () => {
  const db = new Database({ url: 'pglite://memory' });
  await db.close();
  const { users, comments } = repositories(db);
  const bad = [
    { id: undefined },
    { id: {} },
    { id: { eq: undefined } },
    { id: { in: [undefined] } },
    { id: { lt: null } },
    { id: [1] },
    { id: '1' },
    { id: { near: 1 } },
    { id: { constructor: 1 } },
    { id: { contains: '1' } },
    { nope: 1 },
    { constructor: 1 },
    JSON.parse('{"__proto__":{"id":1}}'),
    Object.create({ id: 1 }),
    null,
    { name: 'a\0' },
    { name: { like: 'a\\' } },
    { profile: { tags: [] } },
    { createdAt: new Date('x') },
  ];
  for (const filter of bad) expect(await code(users.filter(filter))).toBe('INVALID_QUERY');
  for (const filter of [
    ...bad,
    undefined,
    {},
    { id: { notIn: [] } },
    { email: { contains: '' } },
  ]) {
    expect(await code(users.deleteMany(filter))).toBe('INVALID_QUERY');
    expect(await code(users.deleteMany(filter, { force: true }))).toBe('INVALID_QUERY');
    expect(await code(users.updateMany(filter, { age: 1 }))).toBe('INVALID_QUERY');
  }
  expect(await code(users.delete({ gt: 0 }))).toBe('INVALID_QUERY');
  expect(await code(comments.get('abc'))).toBe('INVALID_QUERY');
  expect(await code(users.filter({}, { orderBy: 'nope' }))).toBe('INVALID_QUERY');
  expect(await code(users.filter({}, { include: { posts: { nope: true } } }))).toBe(
    'INVALID_QUERY',
  );
  expect(await code(users.filter({}, { limit: -1 }))).toBe('INVALID_OPTION');
  expect(await users.createMany([])).toEqual([]);
});

test('translatable fields follow the ambient locale', async () => {
  const { posts } = open();
  const [row] = await posts.createMany([
    { title: { en: 'Apple', de: 'Zapfel', fr: '' } },
    post('Pear'),
  ]);
  await withContext({ locale: 'de-AT' }, async () => {
    expect(translate(tables.posts, row).title).toBe('Zapfel');
    expect(translate(tables.posts, row, 'fr').title).toBe('Apple');
    expect(ids(await posts.filter({}, { orderBy: 'title' }))).toEqual([2, 1]);
    expect(ids(await posts.filter({ title: { in: ['Zapfel', 'Pear'] } }))).toEqual([1, 2]);
  });
  expect(await posts.count({ title: 'Zapfel' })).toBe(0);
  expect(missingTranslations(tables.posts, row)).toEqual({ title: ['fr'] });
  expect(await code(posts.create({ title: { de: 'Nur' } }))).toBe('INVALID_INPUT');
});

test('publishing', async () => {
  const { posts } = open();
  const dates = { draft: null, scheduled: new Date('2999-01-01'), published: new Date(0) };
  await posts.createMany(Object.values(dates).map((publishedAt) => post('a', { publishedAt })));
  for (const status of Object.keys(dates)) {
    const rows = await posts.filter(wherePublication(status));
    expect(rows.map((row) => publicationStatus(row))).toEqual([status]);
  }
});

test('relations nest, hide deleted rows and take one query each', async () => {
  const { db, users, posts, comments } = open();
  await users.createMany([user('a'), user('b')]);
  await posts.createMany([1, 1, 1, null].map((authorId) => post('p', { authorId })));
  await comments.create({ postId: 2, text: 'hi' });
  await posts.delete(1);
  let queries = 0;
  const counter = {
    transformQuery: ({ node }) => {
      queries++;
      return node;
    },
    transformResult: async ({ result }) => result,
  };
  const counted = repositories({
    query: db.query.withPlugin(counter),
    session() {},
    afterCommit() {},
  });
  expect(
    await counted.users.filter({}, { include: { posts: { comments: true }, firstPost: true } }),
  ).toMatchObject([
    {
      posts: [
        { id: 2, comments: [{ text: 'hi' }] },
        { id: 3, comments: [] },
      ],
      firstPost: { id: 2 },
    },
    { posts: [], firstPost: null },
  ]);
  expect(queries).toBe(4);
  const authorIds = async () =>
    (await posts.filter({}, { include: { author: true } })).map(({ author }) =>
      author === null ? null : author.id,
    );
  expect(await authorIds()).toEqual([1, 1, null]);
  await users.delete(1);
  expect(await authorIds()).toEqual([null, null, null]);
});
