// Type-checked against the installed package, once as an ES module and once as CommonJS.
import { type Kysely, sql } from 'kysely';
import { RedisLRU } from 'plinthkit/cache';
import { Database } from 'plinthkit/database';
import { HTTPSession } from 'plinthkit/http';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import {
  CrudService,
  column,
  defineTable,
  hasMany,
  intId,
  json,
  publishing,
  Repository,
  slug,
  softDelete,
  timestamps,
  translatable,
} from 'plinthkit/repository';
import { AppSettings } from 'plinthkit/settings';
import { z } from 'zod';

export * as root from 'plinthkit';
export * as log from 'plinthkit/log';
export * as serializer from 'plinthkit/serializer';

// Exported, as a service's constants are, so that each inferred type must have a public name.
export const settings = new AppSettings({ PORT: z.number().default(3000) })
  .derive(({ PORT }) => ({ ORIGIN: `http://localhost:${PORT}` }))
  .load();
export const redis = new RedisPool({ url: 'memory://' });
export const getUser = new RedisLRU(redis, { ttl: '1m' }).wrap('user', async (id: number) => ({
  id,
}));
export const locks = new DistributedLock(redis, { ttl: '10s' });
export const api = new HTTPSession({ baseUrl: 'http://localhost' });
export const db = new Database<{ users: { id: number } }>({ url: 'pglite://memory' });
export const derived = {
  cached: new RedisLRU(redis).cached('method'),
  stats: getUser.stats(),
  locked: locks.locked((id: number) => `order:${id}`),
  wrapped: locks.wrap('job', async () => 1),
  held: locks.acquire(['a', 'b']),
  optional: api.notFoundAsNull().use(async (_ctx, next) => next()),
  query: db.readOnly().query,
  health: [redis.health(), db.health()] as const,
};

// The project's own kysely, be it the ESM or the CommonJS one, is the kit's.
export const handle: Kysely<{ users: { id: number } }> = db.query;
export const raw = db.session((tx) => sql`select 1`.execute(tx));
export const filtered = db.query.selectFrom('users').where(sql<boolean>`id > 1`).execute();

export const posts = defineTable('posts', {
  id: intId(),
  authorId: column(z.int()),
  title: translatable({ locales: ['en', 'de'], fallback: 'en' }),
  slug: slug('title'),
  ...publishing(),
});
export const users = defineTable('users', {
  id: intId(),
  email: column(z.email()).unique(),
  profile: json(z.object({ bio: z.string() })),
  ...timestamps(),
  ...softDelete(),
}).relate({ posts: hasMany(posts, 'authorId') });
export const repo = new Repository(db, users);
export const authors = repo.page({}, { include: { posts: true } });
const Email = z.object({ email: z.email() });
export const service = new CrudService(db, users, {
  create: Email,
  update: Email,
  response: Email,
});

export async function numbers(): Promise<number[]> {
  // @ts-expect-error The wrapped function keeps its parameter types.
  await getUser('7');
  // @ts-expect-error A setting that was not declared does not exist.
  settings.HOST;
  const row = await db.query.selectFrom('users').selectAll().executeTakeFirstOrThrow();
  return [
    settings.PORT,
    (await getUser(7)).id,
    await locks.run('order:1', async (lock) => lock.token),
    (await api.get('/')).status,
    row.id,
  ];
}
