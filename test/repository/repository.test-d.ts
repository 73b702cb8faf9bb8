import { Database } from 'plinthkit/database';
import {
  belongsTo,
  CrudService,
  column,
  createTables,
  hasMany,
  Repository,
  type Row,
  type SchemaOf,
  toPlain,
  translate,
  wherePublication,
} from 'plinthkit/repository';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import { authors, posts, samples, tables, users } from './tables.js';

const url = 'pglite://memory';
const db = new Database<SchemaOf<typeof users | typeof posts>>({ url });
const repo = new Repository(db, authors);
new Repository(new Database({ url }), users);
new Repository(new Database<{ other: { a: 1 } }>({ url }), users);
await createTables(db, tables);
await createTables(db.query, tables);

interface User {
  id: number;
  email: string;
  name: string | null;
  age: number | null;
  role: 'member' | 'admin';
  profile: { tags: string[] };
  createdAt: Date;
  updatedAt: Date;
  deletedAt: Date | null;
}
expectTypeOf<Row<typeof users>>().toEqualTypeOf<User>();
expectTypeOf<Row<typeof samples>['big']>().toEqualTypeOf<string | null>();
expectTypeOf(await repo.create({ email: 'a' })).toEqualTypeOf<User>();
expectTypeOf(
  await repo.filter(
    { email: { endsWith: 'a' }, role: { in: ['admin'] } },
    { orderBy: '-createdAt', limit: 20 },
  ),
).toEqualTypeOf<User[]>();
expectTypeOf(await db.query.selectFrom('users').selectAll().execute()).toEqualTypeOf<User[]>();
db.query.insertInto('users').values({ email: 'a', role: 'admin', profile: '{}' });
new Repository(db, posts).filter({ ...wherePublication('draft'), title: { contains: 'a' } });
new Repository(db, samples).filter({ flag: true, data: { eq: [] }, at: { lt: new Date() } });

const loaded = await repo.getOrFail(1, { include: { posts: { comments: true, author: true } } });
const [first] = loaded.posts;
if (first) {
  expectTypeOf(first.comments).toEqualTypeOf<{ id: string; postId: number; text: string }[]>();
  expectTypeOf(first.author).toEqualTypeOf<User | null>();
  expectTypeOf(translate(posts, first).title).toEqualTypeOf<string>();
}
expectTypeOf(toPlain(loaded, ['id'], { url: 'a' })).toEqualTypeOf<{ id: number; url: string }>();

const create = z.object({ email: z.email() });
const response = z.object({ id: z.int() });
const service = new CrudService(db, users, {
  create,
  update: create.partial(),
  response,
  beforeCreate: ({ email }) => ({ name: email, role: 'admin' as const }),
  afterCreate: (row) => expectTypeOf(row).toEqualTypeOf<User>(),
});
expectTypeOf(await service.create({})).toEqualTypeOf<{ id: number }>();

// @ts-expect-error It was not loaded.
loaded.firstPost;
// @ts-expect-error No such relation.
repo.get(1, { include: { posts: { comments: true, nope: true } } });
// @ts-expect-error No such column.
repo.filter({ nope: 1 });
// @ts-expect-error No such column.
repo.filter({}, { orderBy: '-nope' });
// @ts-expect-error A number is not text.
repo.filter({ age: { contains: '1' } });
// @ts-expect-error JSON needs an operator.
repo.filter({ profile: { tags: [] } });
// @ts-expect-error The id is a number.
repo.get('1');
// @ts-expect-error The email is required.
repo.create({});
// @ts-expect-error The id cannot change.
repo.update(1, { id: 2 });
// @ts-expect-error A bigint is read as text.
column(z.int(), 'bigint');
// @ts-expect-error No such column.
hasMany(posts, 'nope');
// @ts-expect-error No such column.
posts.relate({ author: belongsTo(users, 'nope') });
// @ts-expect-error Plain kysely applies no zod default.
db.query.insertInto('users').values({ email: 'a' });
// @ts-expect-error The email is text.
new CrudService(db, users, { create: z.object({ email: z.int() }), update: create, response });
