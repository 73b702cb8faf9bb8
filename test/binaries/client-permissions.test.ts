import { readFileSync } from 'node:fs';
import { RedisLRU } from 'plinthkit/cache';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { counter, gatedOrigin, untilLocal } from '../cache/helpers.js';
import { rulesFor } from '../docs/guides/acl-rules.js';
import {
  recordingLogger,
  startRedis,
  startRedisCluster,
  startSentinel,
  until,
} from '../support/index.js';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

async function useCache(open) {
  const [cache, other] = [open(), open()].map((pool) => new RedisLRU(pool, { timeout: '20s' }));
  const get = cache
    .local()
    .maxEntries(2)
    .wrap('get', counter(), { tags: ['tag'] });
  await untilLocal(get, 0);
  for (const id of [1, 2, 3]) await get(id);
  await get.refresh(3);
  await get.invalidate(3);
  await cache.invalidateTags('tag');
  await get.clear();
  expect(await get.peek(2)).toBeUndefined();

  const { origin, run } = gatedOrigin();
  const [load, follow] = [cache, other].map((each) => each.wrap('slow', origin));
  const loading = load();
  const { finish } = await run(0);
  const following = follow();
  await until(() => follow.stats().misses > 0);
  finish('loaded');
  expect(await Promise.all([loading, following])).toEqual(['loaded', 'loaded']);
}

async function useLock(open, servers) {
  const [locks, other] = [open(), open()].map((pool) => new DistributedLock(pool));
  const first = await locks.acquire('k');
  await first.extend();
  const readers = [1, 2, 3].map((turn) =>
    other
      .permits(2)
      .wait()
      .run('k', () => turn),
  );
  const channelsOf = (server) => server.command('PUBSUB', 'CHANNELS', '*:lock:*');
  await until(async () => (await Promise.all(servers.map(channelsOf))).flat().length > 0);
  await first.release();
  expect(await Promise.all(readers)).toEqual([1, 2, 3]);
  // WAIT runs, and finds too few replicas.
  await expect(locks.replicas(2).acquire('k')).rejects.toThrow('of 2 replicas');
}

const CLIENTS = [
  { name: 'cache', use: useCache, scripts: ['redis/prelude.ts', 'redis/scripts.ts'] },
  { name: 'lock', use: useLock, scripts: ['lua.ts'] },
];

async function refusedBy(server): Promise<string[]> {
  const entries = await server.command('ACL', 'LOG');
  const objects = entries.map((entry) => entry.object ?? entry[entry.indexOf('object') + 1]);
  return objects.filter((object) => !/^client(\|setinfo|\|setname)?$/.test(object));
}

const addUser = (servers, name: string, headings: string[]) => {
  const rules = ['on', '>secret', 'resetchannels', ...headings.flatMap(rulesFor)];
  return Promise.all(servers.map((server) => server.command('ACL', 'SETUSER', name, ...rules)));
};

const TOPOLOGIES = {
  async 'one server'() {
    const server = await startRedis();
    return { ...server, servers: [server], rows: [], place: { url: server.url, database: 2 } };
  },
  async 'a Cluster'() {
    const cluster = await startRedisCluster();
    return { ...cluster, rows: ['A Cluster'], place: { cluster: cluster.nodes } };
  },
  async Sentinel() {
    const { name, sentinels, sentinelServers, master, dispose } = await startSentinel();
    await addUser(sentinelServers, 'watcher', ['The Sentinels']);
    const sentinel = { name, sentinels, sentinelUsername: 'watcher', sentinelPassword: 'secret' };
    return { servers: [master], sentinelServers, rows: ['A master'], place: { sentinel }, dispose };
  },
};

describe.each(Object.entries(TOPOLOGIES))('on %s', (_, start) => {
  let topology;
  beforeAll(async () => {
    topology = await start();
  });
  afterAll(() => topology?.dispose());

  test.each(CLIENTS)('the $name needs no more than the manual lists', async ({ name, use }) => {
    const { servers, sentinelServers = [], rows, place } = topology;
    await addUser(servers, name, ['The pool', `The ${name}`, ...rows]);
    const logger = recordingLogger();
    const open = () => {
      const pool = new RedisPool({ ...place, username: name, password: 'secret', logger });
      onTestFinished(() => pool.close({ timeout: 0 }));
      return pool;
    };

    expect(await open().health()).toMatchObject({ ok: true });
    await use(open, servers);
    const refused = await Promise.all([...servers, ...sentinelServers].map(refusedBy));
    expect(refused.flat()).toEqual([]);
    expect(logger.lines).toEqual([]);
  });
});

// A script has branches that no short test takes.
test.each(CLIENTS)("the manual lists the commands of the $name's scripts", ({ name, scripts }) => {
  const source = scripts.map((file) => read(`src/${name}/store/${file}`)).join();
  const called = [...source.matchAll(/(?:redis\.p?call|first)\('(\w+)'/g)];
  const listed = rulesFor(`The ${name}'s commands`).map((rule) => rule.match(/\w+/)[0]);
  const outsideScripts = {
    cache: ['eval', 'evalsha', 'info', 'subscribe'],
    lock: ['eval', 'evalsha', 'exists', 'subscribe', 'wait'],
  };
  expect(new Set(listed)).toEqual(
    new Set([...called.map(([, command]) => command.toLowerCase()), ...outsideScripts[name]]),
  );
});
