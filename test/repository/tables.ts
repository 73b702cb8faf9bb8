import {
  belongsTo,
  column,
  defineTable,
  hasMany,
  hasOne,
  intId,
  json,
  publishing,
  slug,
  softDelete,
  timestamps,
  translatable,
  uuidId,
} from 'plinthkit/repository';
import { z } from 'zod';

export const users = defineTable('users', {
  id: intId(),
  email: column(z.email()).unique(),
  name: column(z.string().nullable()),
  age: column(z.int().optional()),
  role: column(z.enum(['member', 'admin']).default('member')),
  profile: json(z.object({ tags: z.array(z.string()) }).default({ tags: [] })),
  ...timestamps(),
  ...softDelete(),
});

export const posts = defineTable('posts', {
  id: intId(),
  authorId: column(z.int().nullable()).references(users, { onDelete: 'cascade' }),
  title: translatable({ locales: ['en', 'de', 'fr'], fallback: 'en' }),
  slug: slug('title'),
  ...publishing(),
  ...softDelete(),
});

export const comments = defineTable('comments', {
  id: uuidId(),
  postId: column(z.int()).references(posts),
  text: column(z.string()),
});

export const samples = defineTable('samples', {
  id: intId(),
  data: json(z.json()),
  big: column(z.string().nullable(), 'bigint'),
  price: column(z.string().nullable(), 'numeric(30, 2)'),
  ratio: column(z.number().nullable()),
  flag: column(z.boolean().nullable()),
  at: column(z.date().nullable(), 'timestamptz'),
});

export const threads = posts.relate({
  comments: hasMany(comments, 'postId'),
  author: belongsTo(users, 'authorId'),
});
export const authors = users.relate({
  posts: hasMany(threads, 'authorId'),
  firstPost: hasOne(posts, 'authorId'),
});
export const tables = [users, posts, comments, samples];
