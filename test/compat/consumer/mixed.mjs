// An app that loads its drivers and clients one way (the argument), and a library in it the other way.
import { randomBytes } from 'node:crypto';
import { createRequire } from 'node:module';

const ways = [createRequire(import.meta.url), (path) => import(path)];
const [app, library] = process.argv[2] === 'require' ? ways : ways.reverse();

const { NoResultError, sql } = await app('kysely');
const { Redis } = await app('ioredis');
const { z } = await app('zod');
const { AppSettings, Database, LockError, RedisPool, withRequestId } = await app('plinthkit');
const { column, createTables, defineTable, dropTables, intId } = await app('plinthkit/repository');
const { describeError } = await library('plinthkit/errors');
const { currentRequestId, DistributedLock, RedisLRU } = await library('plinthkit');
const { Repository } = await library('plinthkit/repository');

const env = new AppSettings({ REDIS_URL: z.url(), DATABASE_URL: z.url() }).load();
const name = `compat_${randomBytes(6).toString('hex')}`;
const redis = new RedisPool({ url: env.REDIS_URL });
const db = new Database({ url: env.DATABASE_URL });
const notes = defineTable(name, { id: intId(), text: column(z.string()) });
const failure = (work) => work.catch((error) => error);

await createTables(db, [notes]);
const repository = new Repository(db, notes);
const { id } = await repository.create({ text: 'committed' });
const cache = new RedisLRU(redis, { ttl: '1m' }).prefix(name);
const read = cache.wrap('text', async () => (await repository.getOrFail(id)).text);
await failure(
  db.session(async () => {
    await repository.update(id, { text: 'rolled back' });
    throw await read();
  }),
);

const locks = new DistributedLock(redis).prefix(name);
const none = db.query.selectFrom(name).selectAll().where(sql`false`);
const seen = {
  sameDrivers: {
    kysely: (await failure(none.executeTakeFirstOrThrow())) instanceof NoResultError,
    ioredis: await redis.use(async (client) => client instanceof Redis),
    zod: describeError(z.string().safeParse(7).error).status === 422,
  },
  afterRollback: await read(),
  lockError: (await locks.run('a', () => failure(locks.acquire('a')))) instanceof LockError,
  requestId: withRequestId('request-1', currentRequestId),
  rows: (await sql`select text from ${sql.table(name)}`.execute(db.query)).rows,
};
await dropTables(db, [notes]);
console.log(JSON.stringify(seen));
