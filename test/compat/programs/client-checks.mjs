import { randomBytes } from 'node:crypto';
import { sql } from 'kysely';
import { RedisLRU } from 'plinthkit/cache';
import { Database } from 'plinthkit/database';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { codeOf, runChecks, uniqueId } from './checks.mjs';

export const select = async (on, expression) =>
  (await on.selectNoFrom(expression.as('value')).executeTakeFirstOrThrow()).value;

export async function cacheTwice(cache) {
  let runs = 0;
  const load = cache.prefix(uniqueId()).wrap('value', async () => ++runs * 7);
  await load();
  return { value: await load(), runs };
}

export async function contend(locks) {
  const key = uniqueId();
  const first = await locks.acquire(key);
  const refused = await codeOf(locks.noWait().acquire(key));
  const waiting = locks.wait({ timeout: '10s' }).run(key, async () => 'granted');
  await first.release();
  return [refused, await waiting];
}

export async function inSessions(db) {
  const twice = (on, n) => select(on, sql`${n}::int * 2`);
  const [first, second] = await db.session(async (tx) => [await twice(tx, 1), await twice(tx, 2)]);
  const error = await db.session((tx) => select(tx, sql`1 / ${0}::int`)).catch((error) => error);
  return { first, second, failed: error.sqlState };
}

export const securePool = ({ secureRedisUrl: url, ca }) => new RedisPool({ url, tls: { ca } });

/** Uses Redis and PostgreSQL, and closes nothing. */
export function checkClients({ redisUrl, databaseUrl }, redis = new RedisPool({ url: redisUrl })) {
  const db = new Database({ url: databaseUrl, poolSize: 1 });
  return runChecks({
    async largeReply() {
      const bytes = randomBytes(1 << 20);
      return bytes.equals(await redis.use((client) => client.echoBuffer(bytes)));
    },
    cache: () => cacheTwice(new RedisLRU(redis, { ttl: '1m' })),
    lock: () => contend(new DistributedLock(redis)),
    session: () => inSessions(db),
    async cancel() {
      const backend = () => select(db.query, sql`pg_backend_pid()`);
      const before = await backend();
      const impatient = db.with({ statementTimeout: 100 });
      const code = await codeOf(select(impatient.query, sql`pg_sleep(10)`));
      return { code, sameConnection: before === (await backend()) };
    },
  });
}
