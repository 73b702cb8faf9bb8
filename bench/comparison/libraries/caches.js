// `open(scope, url, load, options)` puts a library's cache in front of `load`, for one key.
// `options.ttl` is in milliseconds. Without it, the library's default applies.
import { createKeyv } from '@keyv/redis';
import { createCache as createDedupe } from 'async-cache-dedupe';
import { BentoCache, bentostore } from 'bentocache';
import { memoryDriver } from 'bentocache/drivers/memory';
import { redisBusDriver, redisDriver } from 'bentocache/drivers/redis';
import { createCache } from 'cache-manager';
import { RedisLRU } from '../../../src/cache/index.js';
import { KIT, labelOf } from './installed.js';
import { ioredis, redisPool } from './redis.js';

const key = 'user:7';
const tags = ['users'];

function openBento(scope, connection, store, { ttl, staleIfError }) {
  // With its default timeout of 0, bentocache gives the stale value before the loader has failed.
  const grace = staleIfError && { grace: staleIfError, timeout: '30s' };
  const bento = new BentoCache({ default: 'main', stores: { main: store }, ttl, ...grace });
  // bentocache does not await every write, and a disconnect would make those unhandled rejections.
  scope.defer(() => connection.ping().finally(() => bento.disconnectAll()));
  return bento;
}

export const bentocache = {
  label: labelOf('bentocache'),
  open(scope, url, load, options = {}) {
    const connection = ioredis(scope, url);
    const store = bentostore().useL2Layer(redisDriver({ connection }));
    const bento = openBento(scope, connection, store, options);
    return {
      get: () => bento.getOrSet({ key, factory: load }),
      invalidate: () => bento.delete({ key }),
    };
  },
};

export const bentocacheWithBus = {
  label: 'bentocache, with memory tier, bus and tags',
  open(scope, url, load, options = {}) {
    const connection = ioredis(scope, url);
    const store = bentostore()
      .useL1Layer(memoryDriver())
      .useL2Layer(redisDriver({ connection }))
      .useBus(redisBusDriver({ connection }));
    const bento = openBento(scope, connection, store, options);
    return {
      get: () => bento.getOrSet({ key, tags, factory: load }),
      invalidate: () => bento.deleteByTag({ tags }),
    };
  },
};

export const cacheManager = {
  label: labelOf('cache-manager'),
  open(scope, url, load, { ttl, namespace } = {}) {
    const keyv = createKeyv(url, { namespace });
    const cache = createCache({ stores: [keyv], ttl });
    scope.defer(() => keyv.store.disconnect(true));
    return {
      get: () => cache.wrap(key, load),
      invalidate: () => cache.del(key),
      clear: () => cache.clear(),
    };
  },
};

function openDedupe(scope, url, ttl, invalidation) {
  const storage = { type: 'redis', options: { client: ioredis(scope, url), invalidation } };
  return createDedupe({ ttl: ttl / 1000, storage });
}

export const dedupe = {
  label: labelOf('async-cache-dedupe'),
  open(scope, url, load, { ttl }) {
    const cache = openDedupe(scope, url, ttl, false).define('user', load);
    return { get: () => cache.user(7), invalidate: () => cache.clear('user', 7) };
  },
};

export const dedupeWithReferences = {
  label: 'async-cache-dedupe, with references',
  open(scope, url, load, { ttl }) {
    const cache = openDedupe(scope, url, ttl, true);
    cache.define('user', { references: () => tags }, load);
    return { get: () => cache.user(7), invalidate: () => cache.invalidateAll(tags) };
  },
};

// The peers wait for Redis without a limit. A busy machine must not look like an outage to the kit.
const PATIENT = { timeout: '30s', leaseTtl: '30s' };

function controlsOf(getUser) {
  return {
    get: () => getUser(7),
    invalidate: () => getUser.invalidate(7),
    hasMissed: () => getUser.stats().misses > 0,
  };
}

export const kit = {
  ...KIT,
  open(scope, url, load, options) {
    const cache = new RedisLRU(redisPool(scope, url), { ...PATIENT, ...options });
    return controlsOf(cache.wrap('user', load));
  },
};

export const kitWithLocalTier = {
  ...KIT,
  label: 'plinthkit, with `local` and tags',
  open(scope, url, load, options) {
    const cache = new RedisLRU(redisPool(scope, url), { ...PATIENT, ...options }).local();
    const controls = controlsOf(cache.wrap('user', load, { tags }));
    return { ...controls, invalidate: () => cache.invalidateTags(tags) };
  },
};

export const caches = [
  bentocache,
  bentocacheWithBus,
  cacheManager,
  dedupe,
  dedupeWithReferences,
  kit,
  kitWithLocalTier,
];
