import {
  belongsTo,
  bigintId,
  column,
  createTables,
  defineTable,
  hasMany,
  intId,
  json,
  manyToMany,
  Repository,
  softDelete,
  translatable,
  translate,
} from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { postgresSchema, run } from '../database/helpers.js';
import { code, ids } from './helpers.js';

const schema = postgresSchema();
const bigint = column(z.string(), 'bigint');

async function created(...tables) {
  const db = schema.open();
  await createTables(db, tables);
  return tables.map((table) => new Repository(db, table));
}

test('bad keys, names and types are refused', () => {
  const text = column(z.string());
  const pair = defineTable('pair', { a: text, b: text }, { primaryKey: ['a', 'b'] });
  for (const define of [
    () => defineTable('t', { a: text }, { primaryKey: 'b' }),
    () => defineTable('t', { a: text }, { primaryKey: [] }),
    () => defineTable('t', { a: text }, { primaryKey: ['a', 'a'] }),
    () => defineTable('t', { a: column(z.string().nullable()) }, { primaryKey: 'a' }),
    () => defineTable('t', { a: json(z.string()) }, { primaryKey: 'a' }),
    () => defineTable('t', { id: intId() }, { casing: 'kebab' }),
    () => defineTable('t', { id: intId(), aB: text, a_b: text }, { casing: 'snake' }),
    () => defineTable('t', { a: text.references('self'), b: text }, { primaryKey: ['a', 'b'] }),
    () => text.references(pair),
    () => text.named('a.b'),
    () => text.hasDefault('now()'),
    () => column(z.string(), 'txet'),
    () => column(z.string(), 'text[]'),
    () => column(z.array(z.array(z.int()))),
    () => column(z.enum(['a']), 'mood; select 1'),
    () => pair.relate({ other: belongsTo(pair, 'a') }),
    () => pair.relate({ other: manyToMany(pair, { from: 'a', to: 'b' }) }),
  ]) {
    expect(define, String(define)).toThrow(expect.objectContaining({ code: 'INVALID_OPTION' }));
  }
});

test('a composite key finds, orders, relates and guards its rows', async () => {
  const lines = defineTable(
    `${schema.name}.invoice_lines`,
    { invoiceId: bigint, line: column(z.int()), userID: column(z.int().optional()) },
    { casing: 'snake', primaryKey: ['invoiceId', 'line'] },
  );
  const parts = defineTable('parts', { id: intId(), invoiceId: bigint, line: column(z.int()) });
  const key = ['invoiceId', 'line'];
  const [repo, partRepo] = await created(
    lines.relate({ parts: hasMany(parts, key) }),
    parts.relate({ of: belongsTo(lines, key) }),
  );
  const keys = [
    ['10', 1],
    ['9', 2],
    ['9', 1],
    ['10', 2],
  ].map(([invoiceId, line]) => ({ invoiceId, line }));
  const [row] = await repo.createMany(keys);
  await partRepo.createMany([keys[0], keys[1]]);
  expect(await repo.update(row, { userID: 5 })).toEqual({ ...keys[0], userID: 5 });
  expect(
    await run(schema.admin.query, 'select invoice_id from invoice_lines where user_id = 5'),
  ).toHaveLength(1);

  const first = await repo.cursorPage({}, { limit: 3, include: { parts: true } });
  expect(first.items).toMatchObject([
    { ...keys[2], parts: [] },
    { ...keys[1], parts: [{ id: 2 }] },
    { ...keys[0], parts: [{ id: 1 }] },
  ]);
  expect((await repo.cursorPage({}, { after: first.next })).items).toMatchObject([keys[3]]);
  expect((await partRepo.get(2, { include: { of: true } })).of).toMatchObject(keys[1]);

  for (const id of [
    '9',
    null,
    { invoiceId: '9' },
    { invoiceId: '9', line: { gt: 0 } },
    { ...keys[1], other: 1 },
    { invoiceId: '9', line: undefined },
  ]) {
    expect([await code(repo.get(id)), await code(repo.delete(id))]).toEqual([
      'INVALID_QUERY',
      'INVALID_QUERY',
    ]);
  }
  expect(await code(repo.update(keys[1], { line: 3 }))).toBe('INVALID_INPUT');
  await expect(repo.deleteMany({})).rejects.toThrow('{ invoiceId: { isNull: false } }');
  expect([await repo.delete(keys[1]), await repo.get(keys[1]), await repo.count()]).toEqual([
    true,
    null,
    3,
  ]);
});

test('bigint and text keys lose nothing', async () => {
  const [wide, named] = await created(
    defineTable('wide', { id: bigintId() }),
    defineTable('named', { code: column(z.string()) }, { primaryKey: ['code'] }),
  );
  await wide.createMany([{}, { id: '9007199254740992' }, { id: '9007199254740993' }]);
  for (const id of ['1', '9007199254740993']) expect(await wide.get(id)).toEqual({ id });
  expect(await code(named.create({}))).toBe('INVALID_INPUT');
  expect(await named.get(await named.create({ code: "o'k" }))).toEqual({ code: "o'k" });
  expect([await code(named.get({ gt: '' })), await code(wide.get({ id: '1' }))]).toEqual([
    'INVALID_QUERY',
    'INVALID_QUERY',
  ]);
  expect([await named.get("o'k"), await named.get('no')]).toEqual([{ code: "o'k" }, null]);
});

test('a Date that is the key of two rows changes neither', async () => {
  const [ticks] = await created(
    defineTable(
      'ticks',
      { at: column(z.date(), 'timestamptz'), n: column(z.int()) },
      { primaryKey: 'at' },
    ),
  );
  await run(
    schema.admin.query,
    "insert into ticks values ('1970-01-01 0:0:0.0001Z', 1), ('1970-01-01 0:0:0.0002Z', 1), ('1970-01-01 0:0:0.0011Z', 1)",
  );
  const at = new Date(0);
  for (const call of [
    () => ticks.get(at),
    () => ticks.update(at, { n: 2 }),
    () => ticks.delete(at),
  ]) {
    expect(await code(call())).toBe('INVALID_QUERY');
  }
  expect(await code(ticks.upsert({ at: new Date(1), n: 1 }))).toBe('INVALID_QUERY');
  expect(await ticks.count({ n: 1 })).toBe(3);
  expect(await ticks.delete(new Date(1))).toBe(true);
});

test('a table that refers to itself nests to any depth, and is translated at each', async () => {
  const base = defineTable('tree', {
    id: intId(),
    parentId: column(z.int().optional()).references('self'),
    name: translatable({ locales: ['en', 'de'], fallback: 'en' }),
  });
  const tree = base
    .relate({ children: hasMany(base, 'parentId') })
    .relate({ parent: belongsTo(base, 'parentId') });
  const [repo] = await created(tree);
  await repo.createMany(
    [undefined, 1, 2].map((parentId, n) => ({ parentId, name: { en: `en${n}`, de: `de${n}` } })),
  );
  const root = await repo.get(1, {
    include: { parent: true, children: { children: { parent: true } } },
  });
  const german = translate(tree, root, 'de');
  expect(german).toMatchObject({
    name: 'de0',
    parent: null,
    children: [{ name: 'de1', children: [{ name: 'de2', parent: { name: 'de1' } }] }],
  });
  expect(translate(tree, german.children[0], 'de').name).toBe('de1');
  expect(root.children[0].name).toEqual({ en: 'en1', de: 'de1' });
  const endless = {};
  endless.parent = endless;
  expect(await code(repo.get(1, { include: endless }))).toBe('INVALID_QUERY');
});

test('many-to-many gives each live row once, in one query', async () => {
  const people = defineTable('people', { id: intId(), ...softDelete() });
  const follows = defineTable('follows', {
    id: intId(),
    a: column(z.int()),
    b: column(z.int()),
    ...softDelete(),
  });
  const social = people.relate({
    follows: manyToMany(people, { through: follows, from: 'a', to: 'b' }),
  });
  const [repo, links] = await created(social, follows);
  await repo.createMany(Array(5).fill({}));
  await links.createMany(
    [
      [1, 4],
      [1, 3],
      [1, 2],
      [1, 2],
      [1, 5],
      [2, 3],
    ].map(([a, b]) => ({ a, b })),
  );
  await links.delete(1);
  await repo.delete(5);
  const log = [];
  const logged = new Repository(
    schema.open({ logQueries: { log: (entry) => log.push(entry) } }),
    social,
  );
  const rows = await logged.filter({}, { include: { follows: { follows: true } } });
  expect(rows.map((row) => ids(row.follows))).toEqual([[2, 3], [3], [], []]);
  expect(rows[0].follows[0]).toEqual({
    id: 2,
    deletedAt: null,
    follows: [{ id: 3, deletedAt: null }],
  });
  expect(log).toHaveLength(3);
});

test('a handle with a schema is used as it is, also for relations', async () => {
  const base = defineTable(
    'labels',
    { code: column(z.string()), parent: column(z.string()) },
    { primaryKey: 'code' },
  );
  const [repo] = await created(base);
  await repo.create({ code: 'a', parent: 'a' });
  await repo.get('a');
  const db = schema.open({ url: process.env.TEST_DATABASE_URL });
  const derived = {
    query: db.query.withSchema(schema.name),
    session: (work) => db.session(work),
    afterCommit() {},
  };
  const other = new Repository(derived, base.relate({ up: belongsTo(base, 'parent') }));
  expect((await other.get('a', { include: { up: true } })).up.code).toBe('a');
});
