import { sql } from 'kysely';
import { expect, test } from 'vitest';
import { code, ids, post, repositories, user, withTables } from './helpers.js';

const { open, schema } = withTables();

test('prepared statements give the same answers, also after a column is added', async () => {
  const { db, users, posts } = repositories(open().db.prepared());
  for (const name of ['a', 'b', 'c']) {
    await db.session(async () => {
      const { id } = await users.create(user(name));
      await posts.create(post('Hi', { authorId: id }));
      await users.update(id, { profile: { tags: [name] } });
      const found = await users.filter({ id: { in: [id] } }, { include: { posts: true } });
      expect(found).toMatchObject([{ id, profile: { tags: [name] }, posts: [{ authorId: id }] }]);
      expect(found[0]).not.toHaveProperty('a');
    });
    await sql`alter table users add ${sql.id(name)} text`.execute(schema.admin.query);
  }
  const { next } = await users.cursorPage({}, { limit: 1 });
  expect(ids((await users.cursorPage({}, { after: next })).items)).toEqual([2, 3]);
});

test('a read-only database reads, and refuses every write', async () => {
  const { db, users } = open();
  const row = await users.create(user('a'));
  const reader = repositories(db.readOnly()).users;
  for (const write of [
    () => reader.create(user('b')),
    () => reader.update(1, { age: 1 }),
    () => reader.updateMany({ id: 1 }, { age: 1 }),
    () => reader.delete(1),
    () => reader.delete(1, { force: true }),
    () => db.readOnly().session(() => users.create(user('b'))),
  ]) {
    expect(await code(write())).toBe('READ_ONLY_VIOLATION');
  }
  expect(await reader.filter()).toEqual([row]);
});

test('writes join the open session, and a failed list leaves it usable', async () => {
  const { db, users, posts } = open();
  await db.unsafeSession(async () => {
    const taken = post('b', { slug: 'own' });
    await posts.create(taken);
    expect(await code(posts.createMany([post('a'), taken]))).toBe('UNIQUE_VIOLATION');
    await Promise.all([users.create(user('a')), posts.createMany([post('c'), post('c')])]);
    expect([await users.count(), await posts.count()]).toEqual([1, 3]);
  });
  expect([await users.count(), await posts.count()]).toEqual([0, 0]);
});

test('unique columns and foreign keys are enforced', async () => {
  const { users, posts } = open();
  await users.create(user('a'));
  expect(await code(users.create(user('a')))).toBe('UNIQUE_VIOLATION');
  expect(await code(posts.create(post('a', { authorId: 9 })))).toBe('FOREIGN_KEY_VIOLATION');
  await posts.create(post('a', { authorId: 1 }));
  await users.delete(1, { force: true });
  expect(await posts.withDeleted().count()).toBe(0);
});
