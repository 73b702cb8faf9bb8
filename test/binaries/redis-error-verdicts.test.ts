import { DistributedLock } from 'plinthkit/lock';
import { expect, test } from 'vitest';
import { verdictOn } from '../errors/helpers.js';
import { ioredis, pool } from '../errors/redis-clients.js';
import { startRedis } from '../support/index.js';

const UNAVAILABLE = '503 SERVICE_UNAVAILABLE retry';

test("Redis's replies tell a bug from a passing state and from a wrong password", async () => {
  await using server = await startRedis();
  const client = ioredis(server.url);
  await client.set('a', 'text');
  expect(await verdictOn(client.lpush('a', 'b'))).toBe('500 INTERNAL_ERROR');
  await client.config('SET', 'maxmemory', '1');
  expect(await verdictOn(client.set('b', 'text'))).toBe(UNAVAILABLE);
  await client.config('SET', 'requirepass', 'secret');
  const logins = [ioredis(server.url).get('a'), pool(server.url).use((own) => own.get('a'))];
  expect(await Promise.all(logins.map(verdictOn))).toEqual(
    Array(2).fill('503 SERVICE_UNAVAILABLE'),
  );
});

test('work under a lost lock may have been done', async () => {
  await using server = await startRedis();
  const redis = pool(server.url);
  const work = new DistributedLock(redis).run('a', () => redis.use((client) => client.flushall()));
  expect(await verdictOn(work)).toBe('500 OUTCOME_UNKNOWN');
});
