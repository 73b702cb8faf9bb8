import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { counter, createCache, gatedOrigin, untilCaching } from '../cache/helpers.js';
import { startRedis, startRedisCluster } from '../support/index.js';

test.each([
  ['stopped', 'stop', 'start'],
  ['silent', 'freeze', 'thaw'],
])('with Redis %s, calls run the function and invalidations reject', async (_name, down, up) => {
  await using server = await startRedis();
  const { cache, warnings } = createCache(
    { url: server.url },
    { timeout: '300ms', leaseTtl: '1h' },
  );
  const get = cache.wrap('get', counter());
  await untilCaching(get);
  await server[down]();

  const first = await get();
  expect([await get(), await get.peek()]).toEqual([first + 1, undefined]);
  expect(warnings).toMatchObject([{ message: /Redis failed/, cache: 'get' }]);
  for (const change of [get.invalidate, get.clear, get.refresh, () => cache.invalidateTags('a')]) {
    await expect(change()).rejects.toMatchObject({
      code: 'CACHE_UNAVAILABLE',
      cause: { name: 'RedisError' },
    });
  }

  await server[up]();
  await untilCaching(get);
});

test('a full Redis still takes invalidations, and no warning shows the value', async () => {
  await using server = await startRedis();
  const { cache, warnings } = createCache({ url: server.url });
  const loads = gatedOrigin();
  const get = cache.wrap('get', loads.origin, { tags: ['tag'] });
  const calls = [get(0), get(1), get(2)];
  for (const index of [0, 1]) (await loads.run(index)).finish('stored');
  await Promise.all(calls.slice(0, 2));
  await server.command('CONFIG', 'SET', 'maxmemory', 1);
  (await loads.run(2)).finish('private words');
  expect(await calls[2]).toBe('private words');
  expect(inspect(warnings, { depth: 9 })).toMatch(/OOM/);
  expect(inspect(warnings, { depth: 9 })).not.toMatch(/private words/);

  await get.invalidate(0);
  expect([await get.peek(0), await get.peek(1)]).toEqual([undefined, 'stored']);
  await cache.invalidateTags('tag');
  expect(await get.peek(1)).toBeUndefined();
});

test('caching goes on after SCRIPT FLUSH', async () => {
  await using server = await startRedis();
  const { cache, warnings } = createCache(
    { url: server.url },
    { maxEntries: 5, staleIfError: '1s' },
  );
  const get = cache.wrap('get', counter());
  await get('a');
  await server.command('SCRIPT', 'FLUSH');
  expect([await get('a'), await get('b'), await get('b'), warnings]).toEqual([1, 2, 2, []]);
});

test('with one master of a Cluster silent, the others go on caching', async () => {
  await using cluster = await startRedisCluster();
  const { cache } = createCache({ cluster: cluster.nodes }, { timeout: '500ms' });
  const get = cache.wrap('get', counter());
  const keys = Array.from({ length: 60 }, (_, key) => key);
  const callAll = () => Promise.all(keys.map((key) => get(key)));
  await untilCaching(callAll);
  const before = await callAll();

  cluster.servers[0].freeze();
  for (let round = 0; round < 3; round++) await callAll();
  const kept = (await callAll()).filter((value, key) => value === before[key]);
  expect(kept.length).toBeGreaterThan(20);
  expect(kept.length).toBeLessThan(60);
  await expect(get.clear()).rejects.toMatchObject({ code: 'CACHE_UNAVAILABLE' });

  cluster.servers[0].thaw();
  await untilCaching(callAll);
});
