import { describe, expect, test } from 'vitest';
import { counter, createCache } from '../cache/helpers.js';
import { startRedis, startRedisCluster, until } from '../support/index.js';

const range = (length) => Array.from({ length }, (_, index) => index);
const tags = (id) => [`item:${id}`, 'items'];

test('clearing 100,000 entries takes small steps, with no KEYS, SCAN or FLUSH', async () => {
  await using server = await startRedis();
  const { cache } = createCache({ url: server.url }, { ttl: '1h' });
  const get = cache.wrap('get', async () => 0, { tags: ['items'] });
  for (const thousand of range(100)) await Promise.all(range(1000).map((id) => get(thousand, id)));
  expect(await server.command('DBSIZE')).toBe(100_004);

  await server.command('CONFIG', 'RESETSTAT');
  await cache.invalidateTags('items');
  expect(await server.command('DBSIZE')).toBe(0);
  const stats = await server.command('INFO', 'commandstats');
  expect(Number(/cmdstat_evalsha:calls=(\d+)/.exec(stats)[1])).toBeGreaterThan(990);
  expect(stats).not.toMatch(/cmdstat_(keys|scan|flush)/);
}, 180_000);

describe('on a Cluster', () => {
  test("one function's entries spread over all masters, and clear reaches them", async () => {
    await using cluster = await startRedisCluster();
    const get = createCache({ cluster: cluster.nodes }).cache.wrap('get', counter(), { tags });
    await Promise.all(range(600).map((id) => get(id)));
    for (const server of cluster.servers) {
      expect((await server.command('KEYS', '*:e:*')).length).toBeGreaterThan(150);
    }
    await get.clear();
    expect(await Promise.all(cluster.servers.map((one) => one.command('DBSIZE')))).toEqual([
      0, 0, 0,
    ]);
  });

  test('an invalidation waits for a slot that is half moved, and misses nothing', async () => {
    await using cluster = await startRedisCluster();
    const { cache } = createCache({ cluster: cluster.nodes });
    const get = cache.wrap('get', counter(), { tags });
    await get(1);
    const sizes = await Promise.all(cluster.servers.map((server) => server.command('DBSIZE')));
    const from = cluster.servers[sizes.findIndex(Boolean)];
    const to = cluster.servers[sizes.indexOf(0)];
    const keys = (await from.command('KEYS', '*')).sort();
    const slot = await from.command('CLUSTER', 'KEYSLOT', keys[0]);
    const [fromId, toId] = await Promise.all(
      [from, to].map((one) => one.command('CLUSTER', 'MYID')),
    );
    const move = (some) => from.command('MIGRATE', to.host, to.port, '', 0, 5000, 'KEYS', ...some);

    await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId);
    await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId);
    await move(keys.slice(0, 3));
    const invalidated = cache.invalidateTags('items');
    await until(async () => /TRYAGAIN/.test(await to.command('INFO', 'errorstats')));
    await move(keys.slice(3));
    for (const server of [to, ...cluster.servers]) {
      await server.command('CLUSTER', 'SETSLOT', slot, 'NODE', toId);
    }
    await invalidated;
    expect([await to.command('DBSIZE'), await get(1)]).toEqual([0, 2]);
  });
});
