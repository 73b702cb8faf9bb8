import { CrudService, toPlain } from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { code, post, user, withTables } from './fixture.js';
import { authors } from './tables.js';

const { open } = withTables();
const create = z.object({
  email: z.email(),
  age: z.int().optional(),
  role: z.enum(['member', 'admin']).default('member'),
});
const response = z.looseObject({ id: z.int(), role: z.string() });
const serve = (db, more = {}) =>
  new CrudService(db, authors, { create, update: create.partial(), response, ...more });

test('only response fields leave, also from relations', async () => {
  const { db, posts } = open();
  const service = serve(db, {
    response: response.extend({
      host: z.string(),
      posts: z.array(z.looseObject({ slug: z.string() })),
    }),
    include: { posts: true },
    overrides: (row) => ({ host: row.email.split('@')[1] }),
  });
  const first = await service.create(user('a', { name: 'ignored' }));
  expect(first).toEqual({ id: 1, role: 'member', host: 'example.com', posts: [] });
  await posts.create(post('Hi', { authorId: 1 }));
  const expected = { ...first, posts: [{ slug: 'hi' }] };
  expect(await service.get(1)).toEqual(expected);
  expect((await service.page()).items).toEqual([expected]);
  expect((await service.cursorPage()).items).toEqual([expected]);
  expect(await code(service.cursorPage({}, { orderBy: 'email' }))).toBe('INVALID_QUERY');
  expect(await code(service.create({ email: 'no' }))).toBe('INVALID_INPUT');
});

test('a partial update drops defaults and keeps derived fields', async () => {
  const { db, users } = open();
  const update = create
    .partial()
    .extend({ nick: z.string() })
    .transform(async ({ nick, ...rest }) => ({ ...rest, name: nick }));
  await users.create(user('a', { role: 'admin', age: 4 }));
  await serve(db, { update }).update(1, { nick: 'Ada', age: undefined });
  expect(await users.get(1)).toMatchObject({ role: 'admin', age: 4, name: 'Ada' });
});

test('after hooks run on commit only', async () => {
  const { db, users } = open();
  const calls = [];
  const names = [
    'validate',
    'beforeCreate',
    'afterCreate',
    'beforeUpdate',
    'afterUpdate',
    'beforeDelete',
    'afterDelete',
  ];
  const service = serve(
    db,
    Object.fromEntries(names.map((name) => [name, () => void calls.push(name)])),
  );
  const work = async () => {
    const { id } = await service.create(user('a'));
    await service.update(id, { age: 1 });
    await service.delete(id);
  };
  const inside = ['validate', 'beforeCreate', 'validate', 'beforeUpdate', 'beforeDelete'];
  await db.unsafeSession(work);
  expect(calls.splice(0)).toEqual(inside);
  expect(await users.withDeleted().count()).toBe(0);
  await db.session(work);
  expect(calls).toEqual([...inside, 'afterCreate', 'afterUpdate', 'afterDelete']);
  expect(await code(service.delete(2))).toBe('ROW_NOT_FOUND');
  await service.delete(2, { force: true });
  expect(await users.withDeleted().count()).toBe(0);
});

test('a refusal or a bad response writes nothing', async () => {
  const { db, users } = open();
  const refusal = new Error('no');
  await expect(
    serve(db, { validate: () => Promise.reject(refusal) }).create(user('a')),
  ).rejects.toBe(refusal);
  expect(await code(serve(db, { response: z.object({ id: z.string() }) }).create(user('a')))).toBe(
    'INVALID_ROW',
  );
  expect(await users.count()).toBe(0);
});

test('before hooks amend a locked row', async () => {
  const { db, users } = open({ poolSize: 4 });
  const service = serve(db, {
    beforeCreate: () => ({ age: 0 }),
    beforeUpdate: (_, { age }) => ({ age: age + 1 }),
  });
  await service.create(user('a'));
  await Promise.all(Array.from({ length: 8 }, () => service.update(1, {})));
  expect((await users.get(1)).age).toBe(8);
});

test('toPlain takes a field list or a schema', () => {
  const row = { id: 1, secret: 's' };
  expect(toPlain(row, ['id'], { url: '/1' })).toEqual({ id: 1, url: '/1' });
  expect(toPlain(row, z.strictObject({ id: z.int() }), { id: 2 })).toEqual({ id: 2 });
  expect(() => toPlain(row, ['constructor'])).toThrow('no field');
});
