import { Database } from 'plinthkit/database';
import {
  belongsTo,
  bigintId,
  type Changes,
  column,
  defineTable,
  hasMany,
  type Id,
  manyToMany,
  type NewRow,
  Repository,
  type SchemaOf,
  translatable,
  translate,
} from 'plinthkit/repository';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';

const lines = defineTable(
  'billing.lines',
  {
    invoiceId: column(z.string(), 'bigint'),
    line: column(z.int()),
    userID: column(z.int()).hasDefault(),
    street1: column(z.string()).named('street_1').index(),
    total: column(z.int()).generated(),
    tags: column(z.array(z.enum(['a', 'b'])), 'tag[]'),
  },
  { casing: 'snake', primaryKey: ['invoiceId', 'line'] },
);
const countries = defineTable(
  'countries',
  { code: column(z.string(), 'char(2)') },
  { primaryKey: ['code'] },
);
const nodes = defineTable(
  'nodes',
  {
    id: bigintId(),
    parentId: column(z.string().nullable(), 'bigint'),
    name: translatable({ locales: ['en'], fallback: 'en' }),
  },
  { casing: 'snake' },
);
const places = defineTable(
  'places',
  { node: column(z.string(), 'bigint'), code: column(z.string()) },
  { primaryKey: ['node', 'code'] },
);
const tree = nodes.relate({
  parent: belongsTo(nodes, 'parentId'),
  children: hasMany(nodes, 'parentId'),
  countries: manyToMany(countries, { through: places, from: 'node', to: 'code' }),
});

expectTypeOf<Id<typeof lines>>().toEqualTypeOf<{ invoiceId: string; line: number }>();
expectTypeOf<Id<typeof countries>>().toEqualTypeOf<string | { code: string }>();
expectTypeOf<Id<typeof tree>>().toEqualTypeOf<string>();
expectTypeOf<NewRow<typeof lines>>().toEqualTypeOf<{
  invoiceId: string;
  line: number;
  userID?: number | undefined;
  street1: string;
  tags: ('a' | 'b')[];
}>();
expectTypeOf<keyof Changes<typeof lines>>().toEqualTypeOf<'userID' | 'street1' | 'tags'>();
expectTypeOf<keyof SchemaOf<typeof lines>['billing.lines']>().toEqualTypeOf<
  'invoice_id' | 'line' | 'user_id' | 'street_1' | 'total' | 'tags'
>();
expectTypeOf<keyof SchemaOf<typeof nodes, 'fields'>['nodes']>().toEqualTypeOf<
  'id' | 'parentId' | 'name'
>();

const db = new Database<SchemaOf<typeof lines>>({ url: 'pglite://memory' });
db.query.insertInto('billing.lines').values({ invoice_id: '1', line: 1, street_1: '', tags: [] });
const repo = new Repository(db, lines);
repo.filter({ $or: [{ line: 1 }, { $not: { tags: { has: 'a' } } }], tags: ['b'] });
repo.upsert({ invoiceId: '1', line: 1, street1: '', tags: [] }, { on: ['street1'] });

const include = { children: { children: { countries: true }, parent: true } } as const;
const root = translate(tree, await new Repository(db, tree).getOrFail('1', { include }));
for (const child of root.children) {
  expectTypeOf(child.parent?.name).toEqualTypeOf<string | undefined>();
  expectTypeOf(child.children[0]?.countries).toEqualTypeOf<{ code: string }[] | undefined>();
  expectTypeOf(translate(nodes, child).name).toEqualTypeOf<string>();
}

// @ts-expect-error The key has two fields.
repo.get({ invoiceId: '1' });
// @ts-expect-error Only the database writes it.
repo.create({ invoiceId: '1', line: 1, street1: '', tags: [], total: 1 });
// @ts-expect-error Only the database writes it.
db.query.updateTable('billing.lines').set({ total: 1 });
// @ts-expect-error No such column.
repo.filter({ $or: [{ $not: { nope: 1 } }] });
// @ts-expect-error No such tag.
repo.filter({ tags: { has: 'c' } });
// @ts-expect-error No such column.
defineTable('t', { a: column(z.int()) }, { primaryKey: 'b' });
// @ts-expect-error No such type.
column(z.string(), 'txet');
// @ts-expect-error No such column.
manyToMany(countries, { through: places, from: 'nope', to: 'code' });
