// A service on all five clients. Next.js compiles this file once for pages and once for routes.
import { sql } from 'kysely';
import {
  AppSettings,
  Database,
  DistributedLock,
  HTTPSession,
  RedisLRU,
  RedisPool,
} from 'plinthkit';
import { z } from 'zod';

const env = new AppSettings({
  NAME: z.string(),
  REDIS_URL: z.url(),
  DATABASE_URL: z.url(),
  PRICE_URL: z.url(),
}).load();

// Kept across reloads, as is usual for connections in Next.js.
globalThis.connections ??= {
  redis: new RedisPool({ url: env.REDIS_URL }),
  db: new Database({ url: env.DATABASE_URL }),
};
const { redis, db } = globalThis.connections;
const cache = new RedisLRU(redis).prefix(env.NAME);
const locks = new DistributedLock(redis).prefix(env.NAME);
const prices = new HTTPSession({ baseUrl: env.PRICE_URL });

export const getOrder = cache.wrap('order', (quantity) =>
  locks.run('order', async () => {
    const { price } = await (await prices.get('/')).json();
    const { rows } = await db.session((tx) =>
      sql`select ${price}::int * ${quantity}::int as total, now() as at`.execute(tx),
    );
    return { ...rows[0], edition: 'first' };
  }),
);
