import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { closedLoop, heapGrowth } from '../harness/load.js';
import { record } from '../harness/record.js';

const KEYS = 1000;
const TTL_SECONDS = 120;
const url = process.env.TEST_REDIS_URL;
const prefix = `bench-${randomUUID().slice(0, 8)}`;

let loads = 0;
async function load(id) {
  loads++;
  return record(id);
}

/** Fails if a contender gives a wrong value, or if what should be hits are not. */
async function measure(get, { callers, misses, clockEvery }) {
  if (misses) return closedLoop(callers, get);
  for (let pass = 0; pass < 2; pass++) {
    for (let id = 0; id < KEYS; id++) assert.deepEqual(await get(id), record(id));
  }
  const round = closedLoop(callers, (call) => get(call % KEYS), { clockEvery });
  return async (milliseconds) => {
    const result = await round(milliseconds);
    assert.equal(loads, KEYS);
    return result;
  };
}

async function kit(options, wrapOptions) {
  const { RedisLRU } = await import('../../dist/cache/index.js');
  const { RedisPool } = await import('../../dist/redis/index.js');
  const cache = new RedisLRU(new RedisPool({ url }), {
    prefix,
    ttl: `${TTL_SECONDS}s`,
    ...options,
  });
  return cache.wrap('record', load, wrapOptions);
}

// Automatic pipelining helps many callers, and delays a single one.
const client = ({ callers }) => new Redis(url, { enableAutoPipelining: callers > 1 });

const tagged = { tags: (id) => [`customer:${id}`] };

async function bentocache(layer, parameters) {
  const { BentoCache, bentostore } = await import('bentocache');
  const stores = { only: layer(bentostore()) };
  const bento = new BentoCache({ default: 'only', prefix, ttl: `${TTL_SECONDS}s`, stores }).use(
    'only',
  );
  return measure((id) => bento.getOrSet({ key: `${id}`, factory: () => load(id) }), parameters);
}

export const contenders = {
  plinthkit: async (parameters) => measure(await kit(), parameters),

  'plinthkit, tags and maxEntries': async (parameters) =>
    measure(await kit({ maxEntries: 2 * KEYS }, tagged), parameters),

  'plinthkit, local': async (parameters) =>
    measure(await kit({ local: { maxEntries: 2 * KEYS, ttl: `${TTL_SECONDS}s` } }), parameters),

  'plinthkit, heap': async ({ total }) =>
    heapGrowth(64, total, await kit({ maxEntries: KEYS, local: { maxEntries: KEYS } })),

  async 'async-cache-dedupe'(parameters) {
    const { createCache } = await import('async-cache-dedupe');
    const storage = { type: 'redis', options: { client: client(parameters) } };
    const cache = createCache({ ttl: TTL_SECONDS, storage }).define(prefix, load);
    return measure((id) => cache[prefix](id), parameters);
  },

  async bentocache(parameters) {
    const { redisDriver } = await import('bentocache/drivers/redis');
    const driver = redisDriver({ connection: client(parameters) });
    return bentocache((store) => store.useL2Layer(driver), parameters);
  },

  async 'bentocache, memory'(parameters) {
    const { memoryDriver } = await import('bentocache/drivers/memory');
    const driver = memoryDriver({ maxItems: 2 * KEYS, serialize: false });
    return bentocache((store) => store.useL1Layer(driver), parameters);
  },

  async 'GET and JSON.parse'(parameters) {
    const redis = client(parameters);
    for (let id = 0; id < KEYS; id++) {
      await redis.set(`${prefix}:${id}`, JSON.stringify(await load(id)), 'EX', TTL_SECONDS);
    }
    return measure(async (id) => JSON.parse(await redis.get(`${prefix}:${id}`)), parameters);
  },
};
