import { RedisLRU } from 'plinthkit/cache';
import { describeError } from 'plinthkit/errors';
import { DistributedLock } from 'plinthkit/lock';
import { expect, test } from 'vitest';
import { stoppedServer } from '../http/helpers.js';
import { redisUrl, startProxy, uniqueName } from '../support/index.js';
import { thrownBy, verdict, verdictOn } from './helpers.js';
import { ioredis, pool } from './redis-clients.js';

const UNAVAILABLE = '503 SERVICE_UNAVAILABLE retry';

test('a Redis that is down is a 503 through every client', async () => {
  const url = `redis://127.0.0.1:${(await stoppedServer()).port}`;
  for (const work of [
    () => pool(url).use((client) => client.ping()),
    () => new RedisLRU(pool(url)).invalidateTags('a'),
    () => new DistributedLock(pool(url)).noWait().acquire('a'),
    () => ioredis(url, { maxRetriesPerRequest: 0 }).ping(),
    () => ioredis(url, { retryStrategy: null }).ping(),
    () => ioredis(url, { enableOfflineQueue: false }).ping(),
  ]) {
    expect(await verdictOn(work), String(work)).toBe(UNAVAILABLE);
  }
});

test('a silent Redis is a 504', async () => {
  await using proxy = await startProxy(redisUrl);
  const [kit, bare] = [
    pool(proxy.url, { commandTimeout: '1s' }),
    ioredis(proxy.url, { commandTimeout: 1000 }),
  ];
  const ping = () => [kit.use((client) => client.ping()), bare.ping()];
  await Promise.all(ping());
  proxy.hold();
  expect(await Promise.all(ping().map(verdictOn))).toEqual(Array(2).fill('504 TIMEOUT retry'));
  proxy.release();
});

test('a busy lock is a 409 that follows canRetry and shows no key or details', async () => {
  const redis = pool(redisUrl);
  const locks = new DistributedLock(redis).prefix(uniqueName()).errorDetails({ a: 'private' });
  const held = await locks.acquire('private');
  const taken = await thrownBy(locks.noWait().acquire('private'));
  expect(verdict(taken)).toBe('409 RESOURCE_BUSY retry');
  expect(JSON.stringify(describeError(taken))).not.toContain('private');
  const impatient = locks.ifTaken({ retry: false }).wait({ timeout: 200 });
  expect(await verdictOn(impatient.acquire('private'))).toBe('409 RESOURCE_BUSY');
  await held.release();
  await redis.close();
  expect(await verdictOn(() => redis.use((client) => client.ping()))).toBe(UNAVAILABLE);
});
