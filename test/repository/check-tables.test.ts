import { sql } from 'kysely';
import {
  bigintId,
  checkTables,
  column,
  createTables,
  defineTable,
  intId,
  json,
  slug,
  timestamps,
} from 'plinthkit/repository';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { postgresSchema, run } from '../database/helpers.js';
import { tables } from './tables.js';

const schema = postgresSchema();

/** The lines of the rejection, for tables that exist only during the call. */
async function differences(ddl, definitions, options?) {
  const db = schema.open();
  return await db.unsafeSession(async () => {
    await run(db.query, ddl);
    const error = await checkTables(db, definitions, options).catch((error) => error);
    if (!error) return [];
    expect(error.code).toBe('TABLE_MISMATCH');
    const lines = error.issues.map(({ path, message }) => `${path.join('.')} ${message}`);
    expect(error.message.split('\n- ').slice(1)).toEqual(lines.map((line) => `${line}.`));
    return lines;
  });
}

test('what createTables made has no differences, whatever the plugins and parsers', async () => {
  const db = schema.open({ parsers: { text: () => 'changed', json: () => 'changed' } });
  const nodes = defineTable(
    `${schema.name}.nodes`,
    {
      id: bigintId(),
      parentId: column(z.string().nullable(), 'bigint').references('self', {
        onDelete: 'set null',
      }),
      kind: column(z.enum(["it's", 'b']), `${schema.name}.Kind`).hasDefault(sql`'b'`),
      kinds: column(z.array(z.enum(["it's", 'b'])), `${schema.name}.Kind[]`),
      odd: column(z.string(), 'char(2)').named('Odd "name" desc').index(),
      size: column(z.int()).generated(sql`cardinality(kinds)`),
      extra: json(z.unknown().nullable(), { type: 'json', sqlNull: true }),
      ...timestamps({ type: 'timestamp(6)' }),
    },
    { casing: 'snake' },
  );
  const pairs = defineTable(
    'pairs',
    {
      a: column(z.string(), 'bigint').references(nodes),
      b: column(z.string(), 'numeric(5)'),
    },
    { primaryKey: ['a', 'b'] },
  );
  const all = [...tables, nodes, pairs];
  await db.unsafeSession(async () => {
    await createTables(db, all);
    await createTables(db, all, { ifNotExists: true });
    await expect(checkTables(db, all, { strict: true })).resolves.toBeUndefined();
    await expect(checkTables(db.query, all)).resolves.toBeUndefined();
  });
});

test('every difference is named at once', async () => {
  const owners = defineTable('owners', { id: intId() });
  const text = column(z.string());
  const things = defineTable('things', {
    id: intId(),
    firstName: text,
    line1: text,
    gone: text,
    count: text,
    short: column(z.string(), 'varchar(5)'),
    at: column(z.date()),
    tags: text,
    data: json(z.unknown()),
    state: column(z.enum(['on', 'new'])),
    loose: text,
    tight: column(z.string().nullable()),
    promised: text.hasDefault(),
    computed: column(z.int()),
    email: text.unique(),
    city: text.index(),
    owner: column(z.int()).references(owners),
    keeper: column(z.int()).references(owners),
  });
  const ddl = `create type state as enum ('on', 'off');
    create table owners (id serial, code text default '' primary key, unique (id));
    create table things (
      id bigserial, first_name text, line_1 text, count int not null, short varchar(6) not null,
      at timestamp not null, tags text[] not null, data text, state state not null, loose text,
      tight text not null, promised text not null, computed int generated always as (1) stored,
      email text not null, city text not null, owner int not null,
      keeper int not null references owners (id) on delete cascade, needed text primary key)`;
  expect(
    await differences(ddl, [
      owners,
      things,
      things,
      defineTable('nowhere.absent', { id: intId() }),
    ]),
  ).toEqual([
    'things.id is bigint, and is defined as integer',
    `things.firstName has no column "firstName". For "first_name", use casing: 'snake'`,
    'things.line1 has no column "line1". For "line_1", use named()',
    'things.gone has no column "gone"',
    'things.count is integer, and is defined as text',
    'things.short is varchar(6), and is defined as varchar(5)',
    'things.at is timestamp, and is defined as timestamptz(3)',
    'things.tags is text[], and is defined as text',
    'things.data is text, and is defined as jsonb',
    'things.state may hold "off", which its schema lacks',
    'things.state cannot hold "new", which the enum state lacks',
    'things.loose may be NULL, and its schema is not nullable',
    'things.tight is NOT NULL, and its schema is nullable or optional',
    'things.promised has no default, and is defined with one',
    'things.computed is generated, and is defined without generated()',
    'things.email has no unique index',
    'things.city has no index',
    'things.owner has no foreign key to owners.id',
    "things.keeper has onDelete 'cascade', and is defined with 'no action'",
    'things.needed is not defined, and create() fails since it is NOT NULL without a default',
    'things has no primary key or unique index on (id). Its primary key is (needed)',
    'nowhere.absent does not exist, or is not on the search path',
  ]);
});

test('a further column counts only when strict, and a difference can be ignored', async () => {
  const ddl =
    'create table t (id int generated always as identity primary key, name text, at timestamptz not null default now(), more text)';
  const t = defineTable('t', {
    id: intId(),
    name: column(z.string()),
    at: column(z.date().optional()),
  });
  const ignore = ['t.name'];
  expect(await differences(ddl, [t], { ignore })).toEqual([]);
  expect(await differences(ddl, [t], { ignore, strict: true })).toEqual(['t.more is not defined']);
});

test('what would round, shift or duplicate a value is a difference', async () => {
  const ddl = `create table t (id serial primary key, price numeric(12, 2) not null, at timestamp not null, code text not null, link varchar(50) not null unique);
    create unique index on t (code) where id > 5`;
  const t = defineTable('t', {
    id: intId(),
    price: column(z.string(), 'numeric'),
    at: column(z.iso.datetime({ offset: true })),
    code: column(z.string()).unique(),
    link: slug('code'),
  });
  expect(await differences(ddl, [t])).toEqual([
    't.price is numeric(12,2), and is defined as numeric',
    't.at is timestamp, and is defined as text',
    't.code is unique in only some rows',
    't.link is varchar(50), which a slug may outgrow. Give slug() that maxLength',
  ]);
});

test('of a view, only columns and types count', async () => {
  const view = defineTable('v', { id: intId(), name: column(z.int()) });
  expect(await differences("create view v as select 1 as id, text 'a' as name", [view])).toEqual([
    'v.name is text, and is defined as integer',
  ]);
});
