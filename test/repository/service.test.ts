import { inspect } from 'node:util';
import { sql } from 'kysely';
import { CrudService, toPlain, translate } from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { code, post, user, withTables } from './helpers.js';
import { authors, threads } from './tables.js';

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

test('a loose schema writes only the fields that it names', async () => {
  const { db, users } = open();
  const profile = z.object({ tags: z.array(z.string()) });
  const loose = z.looseObject({ email: z.email(), profile: profile.optional() });
  const service = serve(db, { create: loose, update: loose.partial() });
  const extra = { id: 77, role: 'admin', createdAt: new Date(0) };
  expect(await service.create(user('a', extra))).toEqual({ id: 1, role: 'member' });
  await service.update(1, { role: 'admin', profile: { tags: ['x'] } });
  expect(await users.get(1)).toMatchObject({ role: 'member', profile: { tags: ['x'] } });
  await serve(db, { update: z.looseObject({}).pipe(create.partial()) }).update(1, { age: 3 });
  expect((await users.get(1)).age).toBe(3);
  const strict = serve(db, { create: create.strict() });
  expect(await code(strict.create(user('b', { id: 77 })))).toBe('INVALID_INPUT');
});

test('a cursor does not reveal a value that the response masks', async () => {
  const { db, users } = open();
  await users.createMany([user('a'), user('b')]);
  const shown = response.extend({ email: z.string() });
  const options = { orderBy: 'email', limit: 1 };
  for (const masking of [
    { response: shown, overrides: () => ({ email: '***' }) },
    { response: response.extend({ email: z.string().transform(() => '***') }) },
  ]) {
    expect(await code(serve(db, masking).cursorPage({}, options))).toBe('INVALID_QUERY');
  }
  const copying = serve(db, { response: shown, overrides: (row) => ({ ...row }) });
  expect((await copying.cursorPage({}, options)).next).toEqual(expect.any(String));
});

test('a write undone by a savepoint runs no after hook, and a failed hook undoes nothing', async () => {
  const { db, users } = open();
  const seen = [];
  const warnings = [];
  const service = serve(db.logger({ warn: (...line) => warnings.push(line) }), {
    afterCreate: ({ email }) => {
      seen.push(email);
      throw new Error('mail is down');
    },
  });
  await service.create(user('a'));
  expect(warnings).toHaveLength(1);
  await db.session(async () => {
    await code(db.session(() => service.create(user('b')).then(() => Promise.reject('undo'))));
    expect(await code(service.create(user('a')))).toBe('UNIQUE_VIOLATION');
  });
  expect([seen, await users.count()]).toEqual([['a@example.com'], 1]);
});

test('cursors work on a date shown as text and on translated text', async () => {
  const { db, posts } = open();
  await posts.createMany(['b', 'a'].map((en) => post(en, { publishedAt: new Date(5) })));
  const publishedAt = z.date().transform((date) => date.toISOString());
  const service = new CrudService(db, threads, {
    create: z.object({}),
    update: z.object({}),
    response: z.object({ id: z.int(), title: z.string(), publishedAt }),
    overrides: (row) => translate(threads, row),
  });
  const options = { orderBy: ['publishedAt', 'title'], limit: 1 };
  const { next } = await service.cursorPage({}, options);
  expect((await service.cursorPage({}, { ...options, after: next })).items).toEqual([
    { id: 1, title: 'b', publishedAt: new Date(5).toISOString() },
  ]);
});

test('a refusal by the database shows no hidden field', async () => {
  const { db, users } = open();
  await users.create(user('a', { name: 'hidden-name' }));
  await sql`alter table users add check (age > 0)`.execute(db.query);
  const error = await serve(db)
    .update(1, { age: 0 })
    .catch((reason) => reason);
  expect(error.code).toBe('CHECK_VIOLATION');
  expect(inspect(error, { depth: 9 })).not.toContain('hidden-name');
});
