import { sql } from 'kysely';
import { describeError } from 'plinthkit/errors';
import { Translator } from 'plinthkit/i18n';
import {
  CrudService,
  column,
  createTables,
  defineTable,
  intId,
  Repository,
} from 'plinthkit/repository';
import { listIssues } from 'plinthkit/validation';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { failure } from '../database/helpers.js';
import { code, ids, user, withTables } from './helpers.js';
import { authors } from './tables.js';

const { open } = withTables();
const create = z.object({ email: z.email(), age: z.int().optional() });
const options = { create, update: create.partial(), response: z.object({ id: z.int() }) };
const serve = (db, more = {}) => new CrudService(db, authors, { ...options, ...more });

test('subclasses have fields of their own, and the classes themselves stay frozen', async () => {
  const { db, users } = open();
  class Users extends Repository {
    domain = 'example.com';
    ours = () => this.count({ email: { endsWith: this.domain } });
  }
  class Service extends CrudService {
    domain = 'example.com';
    invite = (name) => this.create({ email: `${name}@${this.domain}` });
  }
  expect(await new Service(db, authors, options).invite('a')).toEqual({ id: 1 });
  expect(await new Users(db, authors).ours()).toBe(1);
  expect([users, users.withDeleted(), serve(db)].every(Object.isFrozen)).toBe(true);
});

test('each read gives only the response', async () => {
  const service = serve(open().db);
  const made = await service.createMany([
    user('a', { age: 1, role: 'admin' }),
    user('b', { age: 2 }),
  ]);
  expect(made).toEqual([{ id: 1 }, { id: 2 }]);
  expect([await service.find(1), await service.find(3)]).toEqual([{ id: 1 }, null]);
  expect([await service.first({}, { orderBy: '-age' }), await service.first({ age: 3 })]).toEqual([
    { id: 2 },
    null,
  ]);
  expect([await service.filter(), await service.filter({}, { offset: 1 })]).toEqual([
    made,
    [{ id: 2 }],
  ]);
  expect([await service.exists({ age: 2 }), await service.count({ role: 'member' })]).toEqual([
    true,
    2,
  ]);
});

test('bulk writes run the hooks for each row, all or nothing', async () => {
  const { db, users } = open();
  const calls = [];
  const note = (name) => (row) => void calls.push(`${name} ${row.id}`);
  const service = serve(db, {
    validate({ age }, current) {
      if (age === 13 && current?.id !== 1) throw new Error('Unlucky');
    },
    beforeCreate: ({ email }) => ({ name: email[0] }),
    beforeUpdate: (_, current) => ({ name: `${current.name}!` }),
    beforeDelete: note('deleting'),
    afterCreate: note('created'),
    afterUpdate: note('updated'),
    afterDelete: note('deleted'),
  });
  const some = { id: { lte: 2 } };
  await service.createMany([...'abc'].map((name) => user(name)));
  await expect(service.createMany([user('d'), user('e', { age: 13 })])).rejects.toThrow('Unlucky');
  await expect(service.createMany([user('d'), {}])).rejects.toMatchObject({
    issues: [{ path: [1, 'email'] }],
  });
  await expect(service.updateMany(some, { age: 13 })).rejects.toThrow('Unlucky');
  expect(await service.updateMany(some, { age: 5, role: 'admin' })).toBe(2);
  expect(await users.filter()).toMatchObject([
    { name: 'a!', age: 5, role: 'member' },
    { name: 'b!', age: 5 },
    { name: 'c', age: null },
  ]);
  expect(await service.deleteMany({ id: 1 })).toBe(1);
  expect(await service.deleteMany(some, { force: true })).toBe(2);
  expect(ids(await users.withDeleted().filter())).toEqual([3]);
  expect(calls.join()).toBe(
    'created 1,created 2,created 3,updated 1,updated 2,deleting 1,deleted 1,deleting 1,deleting 2,deleted 1,deleted 2',
  );
});

test.each([{}, { afterUpdate() {}, afterDelete() {} }])(
  'bulk writes are guarded and count (%#)',
  async (hooks) => {
    const service = serve(open().db, hooks);
    await service.createMany([user('a'), user('b')]);
    for (const filter of [undefined, {}, { $or: [{ id: 1 }, {}] }]) {
      expect(await code(service.updateMany(filter, { age: 1 }))).toBe('INVALID_QUERY');
      expect(await code(service.deleteMany(filter))).toBe('INVALID_QUERY');
    }
    expect(await service.updateMany({ id: 1 }, { unknown: 1 })).toBe(0);
    expect(await code(service.updateMany({ id: 1 }, { age: 'x' }))).toBe('INVALID_INPUT');
    expect([
      await service.updateMany({ id: 1 }, { age: 1 }),
      await service.deleteMany({ age: 7 }),
    ]).toEqual([1, 0]);
    expect([await service.deleteMany({ age: 1 }), await service.count()]).toEqual([1, 1]);
  },
);

test('deleteMany leaves a row that came to match after its hooks began', async () => {
  const { db, users } = open();
  await users.createMany([user('a', { age: 1 }), user('b')]);
  const service = serve(db, { beforeDelete: () => users.update(2, { age: 1 }) });
  expect(await service.deleteMany({ age: 1 })).toBe(1);
  expect(ids(await users.filter())).toEqual([2]);
});

test('by option, a duplicate names the fields that its caller sent', async () => {
  const { db } = open();
  const text = column(z.string());
  const table = defineTable(
    'members',
    { id: intId(), tenantId: text, nickName: text, email: text },
    { casing: 'snake' },
  );
  await createTables(db, [table]);
  await sql`create unique index on members (tenant_id, nick_name); create unique index on members (lower(email))`.execute(
    db.query,
  );
  const input = z.object({ nickName: z.string(), email: z.string() });
  const [plain, service] = [false, true].map(
    (explainDuplicates) =>
      new CrudService(db, table, {
        ...options,
        create: input,
        update: input.partial(),
        beforeCreate: () => ({ tenantId: 't' }),
        explainDuplicates,
      }),
  );
  await service.createMany([
    { nickName: 'secret', email: 'a' },
    { nickName: 'b', email: 'b' },
  ]);
  const taken = { nickName: 'secret', email: 'c' };
  expect(await code(plain.create(taken))).toBe('UNIQUE_VIOLATION');
  for (const [write, field] of [
    [() => service.create(taken), 'nickName'],
    [() => service.createMany([taken]), 'nickName'],
    [() => service.update(2, { email: 'A' }), 'email'],
    [() => service.updateMany({ id: 2 }, { email: 'A' }), 'email'],
  ]) {
    const error = await failure(write());
    expect(error).toMatchObject({ code: 'DUPLICATE_VALUE', cause: { code: 'UNIQUE_VIOLATION' } });
    expect(describeError(error)).toMatchObject({
      status: 409,
      code: 'ALREADY_EXISTS',
      issues: [{ path: [field] }],
    });
    expect(JSON.stringify([error.message, error.issues])).not.toMatch(/secret|tenant/);
    const translator = new Translator({ catalogs: { de: { 'validation.duplicate': 'Vergeben' } } });
    expect(listIssues(error, { translator, locale: 'de' })).toEqual([
      { field, message: 'Vergeben', code: 'duplicate' },
    ]);
  }
});
