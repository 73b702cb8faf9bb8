import { expect, test } from 'vitest';
import { RedisLockStore } from '../../src/lock/store/redis-store.js';
import { poolState } from '../../src/redis/state.js';
import { openLocks } from '../lock/helpers.js';
import { startRedis } from '../support/index.js';

const storeOf = (pool) => new RedisLockStore(poolState(pool).backend);
const terms = (name: string) => ({ name, limit: 1, ttl: 60_000, timeout: 20_000 });

test('Redis does a fixed, small amount of work', async () => {
  await using server = await startRedis();
  const { pool, locks } = openLocks({ url: server.url });
  const store = storeOf(pool);
  async function commandsOf(work) {
    await pool.use((client) => client.config('RESETSTAT'));
    await work();
    const stats = await pool.use((client) => client.info('commandstats'));
    const calls = [...stats.matchAll(/cmdstat_(?!config)(\w+):calls=(\d+)/g)];
    return Object.fromEntries(calls.map(([, name, count]) => [name, Number(count)]));
  }
  async function handOffAmong(waiters: number) {
    const claims = Array.from({ length: waiters + 1 }, () => store.claim(terms(`k${waiters}`)));
    await Promise.all(claims.map((claim) => store.take(claim, true)));
    await Promise.all([store.stay(claims[1]), store.stay(claims[2])]);
    return commandsOf(() => store.release(claims[0]));
  }

  await locks.run('warm', () => {});
  const uncontended = await commandsOf(() => locks.run('k', () => {}));
  expect(uncontended).toEqual({ evalsha: 2, time: 1, set: 1, mget: 1, del: 1 });
  const few = await handOffAmong(10);
  expect(few.publish).toBe(1);
  expect(await handOffAmong(1000)).toEqual(few);
});
