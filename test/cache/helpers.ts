import { Redis } from 'ioredis';
import { RedisLRU } from 'plinthkit/cache';
import { RedisPool } from 'plinthkit/redis';
import { describe, onTestFinished } from 'vitest';
import {
  gate,
  recordingLogger,
  redisUrl,
  startProxy,
  uniqueName,
  until,
} from '../support/index.js';

/** Long enough that a loaded machine is never taken for an outage. */
const PATIENT = { timeout: '20s', leaseTtl: '20s', ttl: '1m' } as const;

export function createCache(poolOptions, options = {}) {
  const pool = new RedisPool(poolOptions);
  const logger = recordingLogger();
  const prefix = options.prefix ?? uniqueName('cache');
  onTestFinished(() => pool.close());
  const cache = new RedisLRU(pool.logger(recordingLogger()), {
    ...PATIENT,
    logger,
    prefix,
    ...options,
  });
  return { cache, pool, prefix, warnings: logger.lines };
}

/** A plain client on the shared Redis, to look at what is stored. */
export function inspector(url = redisUrl) {
  const client = new Redis(url);
  onTestFinished(() => client.disconnect());
  return client;
}

export async function keysUnder(client, prefix) {
  const keys = await client.scanStream({ match: `${prefix}*`, count: 5000 }).toArray();
  return [...new Set<string>(keys.flat())].sort();
}

export async function proxiedCache(options = {}, poolOptions = {}) {
  const proxy = await startProxy(redisUrl);
  const made = createCache({ url: proxy.url, ...poolOptions }, options);
  // Runs first, so that closing the pool does not wait for what the proxy holds.
  onTestFinished(() => proxy.dispose());
  return { ...made, proxy };
}

/**
 * The `setup()` of a contract suite. It gives `cache` and `other`: the same cache as a second
 * process would have it, with connections and memory of its own.
 */
export function setupOn(target) {
  return (options = {}) => {
    const poolOptions = target();
    const first = createCache(poolOptions, options);
    const other =
      poolOptions.url === 'memory://'
        ? first.cache
        : createCache(target(), { ...options, prefix: first.prefix }).cache;
    return { ...first, other };
  };
}

/** Runs `suite` on the shared back ends. test/binaries and test/topology run it on Clusters. */
export function onEveryBackend(suite) {
  const describeOn = (name, target) => describe(name, () => suite(setupOn(target)));

  describeOn('memory', () => ({ url: 'memory://' }));
  describeOn('Redis', () => ({ url: redisUrl }));
  describeOn("the user's own client", () => {
    const client = new Redis(redisUrl, {
      keyPrefix: 'own:',
      stringNumbers: true,
      lazyConnect: true,
    });
    onTestFinished(() => client.disconnect());
    return { client };
  });
}

/** A function whose every run waits until the test ends it through `run(n)`. */
export function gatedOrigin() {
  const runs = [];
  const slot = (index) => {
    runs[index] ??= { started: gate(), result: gate() };
    return runs[index];
  };
  const state = {
    count: 0,
    origin: async (..._args) => {
      const { started, result } = slot(state.count++);
      started.open();
      return result.promise;
    },
    /** Resolves once run number `index`, from 0, has begun. */
    async run(index) {
      await slot(index).started.promise;
      return { finish: slot(index).result.open, fail: slot(index).result.fail };
    },
  };
  return state;
}

/** A function that answers with how often it has run. */
export function counter() {
  let runs = 0;
  return async (..._args) => ++runs;
}

/** Calls until the answer comes from this process, which takes a subscription first. */
export async function untilLocal(get, ...args) {
  await until(async () => {
    const before = get.stats().localHits;
    await get(...args);
    return get.stats().localHits > before;
  });
}

/** Calls until two answers in a row are the same. */
export const untilCaching = (get) =>
  until(async () => {
    const first = `${await get()}`;
    return first === `${await get()}`;
  });
