import fc from 'fast-check';
import { column, createTables, defineTable, intId, Repository, slug } from 'plinthkit/repository';
import { slugify } from 'plinthkit/text';
import { slugSchema } from 'plinthkit/validation';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { code, post, user, withTables } from './helpers.js';

const { open } = withTables();

test('a slug is made anew on request, and a taken one leaves the session usable', async () => {
  const { db, posts, users } = open();
  await posts.createMany([post('Old'), post('New')]);
  const anew = { newSlug: true };
  await db.session(async () => {
    expect((await posts.update(1, post('Other'))).slug).toBe('old');
    expect((await posts.update(1, {}, anew)).slug).toBe('other');
    expect((await posts.update(1, post('New'), anew)).slug).toBe('new-2');
    expect((await posts.update(1, {}, anew)).slug).toBe('new-2');
  });
  expect(await code(posts.update(9, {}, anew))).toBe('ROW_NOT_FOUND');
  expect(await code(posts.update(1, { slug: 'own' }, anew))).toBe('INVALID_INPUT');
  expect(await code(posts.update(1, { authorId: 9 }, anew))).toBe('FOREIGN_KEY_VIOLATION');
  await users.create(user('a'));
  expect(await code(users.update(1, {}, anew))).toBe('INVALID_QUERY');
});

test('a slug that is made anew from the same title stays', async () => {
  const { posts } = open();
  for (let n = 0; n < 6; n++) await posts.create(post('Same'));
  const { id, slug } = await posts.first({}, { orderBy: '-id' });
  expect(slug).toMatch(/^same-\w{10}$/);
  expect((await posts.update(id, {}, { newSlug: true })).slug).toBe(slug);
});

test.each([
  ['own_script', undefined, { unicode: true }, 'straße-große'],
  ['ascii', { slugify }, undefined, 'strasse-grosse'],
  ['short', { slugify, maxLength: 25 }, { max: 25 }, 'strasse-grosse'],
])('slugSchema accepts every slug of %s', async (name, options, schemaOptions, example) => {
  const { db } = open();
  const table = defineTable(name, {
    id: intId(),
    title: column(z.string()),
    slug: slug('title', options),
  });
  await createTables(db, [table]);
  const texts = ['grapheme', 'binary', fc.constantFrom(...'İıΣǅℌﬁ㍿½ -_’a\u0301')].flatMap((unit) =>
    fc.sample(fc.string({ unit, maxLength: 120, size: 'max' }), { seed: 16, numRuns: 300 }),
  );
  const titles = ['Straße Große', ...texts, ...texts].map((text) => ({
    title: text.replaceAll('\0', ''),
  }));
  const slugs = (await new Repository(db, table).createMany(titles)).map((row) => row.slug);
  expect(slugs[0]).toBe(example);
  const schema = slugSchema(schemaOptions);
  expect(slugs.filter((text) => !schema.safeParse(text).success)).toEqual([]);
});

test('slugSchema with unicode still refuses what is no slug', () => {
  for (const text of ['Ä', 'a b', '-ä', 'ä--a', 'a/b', '\u0301a', '🎉']) {
    expect(slugSchema({ unicode: true }).safeParse(text).success, text).toBe(false);
  }
});
