import { until } from '../../../test/support/index.js';
import { bentocache, kit } from '../libraries/caches.js';
import { manifestOf } from '../libraries/installed.js';

const STORES = {
  redis: 'Redis',
  memory: 'memory',
  file: 'files',
  dynamodb: 'DynamoDB',
  database: 'SQL',
};
const { exports } = manifestOf('bentocache');

export const libraries = [
  { ...bentocache, stores: Object.keys(STORES).filter((name) => `./drivers/${name}` in exports) },
  { ...kit, stores: ['redis', 'memory'] },
];

export const cachedDate = {
  title: 'A cached `Date`, by default',
  promised: 'a `Date`',
  async run(library, scope) {
    const { url } = await scope.redis();
    const cache = library.open(scope, url, async () => ({ at: new Date() }));
    await cache.get();
    const { at } = await cache.get();
    return at instanceof Date ? 'a `Date`' : `a ${typeof at}`;
  },
};

async function failureAfterExpiry(library, scope) {
  const { url } = await scope.redis();
  let runs = 0;
  async function load() {
    if (++runs > 1) throw new Error('The database is down');
    return 'stale value';
  }
  const cache = library.open(scope, url, load, { ttl: 50, staleIfError: 60_000 });
  return until(async () => {
    const value = await cache.get().catch(() => 'error');
    return runs > 1 && value;
  });
}

export const checks = [
  {
    title: 'Stores',
    promised: 'Redis, memory',
    run: ({ stores }) => stores.map((name) => STORES[name]).join(', '),
  },
  {
    title: 'The loader fails, with `grace` or `staleIfError`',
    promised: 'stale value',
    run: failureAfterExpiry,
  },
  cachedDate,
];
