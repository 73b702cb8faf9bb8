import { cacheManager, kit } from '../libraries/caches.js';
import { cachedDate } from './bentocache.js';

export const libraries = [cacheManager, kit];

async function defaultTtl(library, scope) {
  const redis = await scope.redis();
  await library.open(scope, redis.url, async () => 'value').get();
  const keys = await redis.command('keys', '*');
  const seconds = Math.min(...(await Promise.all(keys.map((key) => redis.command('ttl', key)))));
  return seconds < 0 ? 'none' : `${Math.round(seconds / 60)} minutes`;
}

async function classInstance(library, scope) {
  class User {
    id = 7;
  }
  let runs = 0;
  const cache = library.open(scope, (await scope.redis()).url, async () => {
    runs++;
    return new User();
  });
  await cache.get();
  const second = await cache.get();
  if (runs > 1) return 'not cached';
  return second instanceof User ? 'an instance' : 'a plain object';
}

export const checks = [
  { title: 'Default `ttl`', promised: '10 minutes', run: defaultTtl },
  cachedDate,
  { title: 'A class instance', promised: 'not cached', run: classInstance },
];
