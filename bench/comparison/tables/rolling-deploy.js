// Instances on the old library and instances on the kit share one Redis.
import * as caches from '../libraries/caches.js';
import * as locks from '../libraries/locks.js';

const label = `plinthkit beside ${caches.cacheManager.label} and ${locks.redlock.label}`;

export const libraries = [{ label }];
export const promisedOfAll = true;

/** A row, and each library's cache of it. Both caches are filled, and then the row changes. */
async function outdatedCaches(scope) {
  const { url } = await scope.redis();
  let row = 'old value';
  const open = (library) => library.open(scope, url, async () => row);
  const both = { theirs: open(caches.cacheManager), ours: open(caches.kit) };
  await Promise.all([both.theirs.get(), both.ours.get()]);
  row = 'new value';
  return both;
}

const invalidating = (writers, readers) => async (_, scope) => {
  const both = await outdatedCaches(scope);
  for (const name of writers) await both[name].invalidate();
  const values = await Promise.all(readers.map((name) => both[name].get()));
  return [...new Set(values)].join(' and ');
};

const clearing = (options) => async (_, scope) => {
  const { url } = await scope.redis();
  await (await locks.connected(locks.kit, scope, url)).acquire();
  await caches.cacheManager.open(scope, url, async () => 'value', options).clear();
  const second = await locks.connected(locks.kit, scope, url);
  return (await second.tryAcquire()) ? 'is deleted' : 'stays';
};

/** Gives how many hold the key, after the `first` locks and then the `second` were asked for. */
const locking = (first, second) => async (_, scope) => {
  const { url } = await scope.redis();
  async function takeAll(wanted) {
    for (const library of wanted) {
      const lock = await locks.connected(library, scope, url);
      if (!(await lock.tryAcquire())) return 0;
    }
    return 1;
  }
  return `${(await takeAll(first)) + (await takeAll(second))}`;
};

const [OLD, NEW, BOTH] = [[locks.redlock], [locks.kit], [locks.redlock, locks.kit]];

export const checks = [
  ['The kit invalidates, and cache-manager reads', 'old value', invalidating(['ours'], ['theirs'])],
  ['cache-manager invalidates, and the kit reads', 'old value', invalidating(['theirs'], ['ours'])],
  [
    'Both invalidate, and both read',
    'new value',
    invalidating(['theirs', 'ours'], ['theirs', 'ours']),
  ],
  ["A held lock, after cache-manager's `clear()`", 'is deleted', clearing({})],
  ['The same, with a `namespace`', 'stays', clearing({ namespace: 'app' })],
  ['Holders of one key: redlock, then the kit', '2', locking(OLD, NEW)],
  ['Holders: the kit, then redlock', '2', locking(NEW, OLD)],
  ['Holders: redlock, then both locks', '1', locking(OLD, BOTH)],
  ['Holders: both locks, then redlock', '1', locking(BOTH, OLD)],
  ['Holders: the kit, then both locks', '1', locking(NEW, BOTH)],
  ['Holders: both locks, then the kit', '1', locking(BOTH, NEW)],
].map(([title, promised, run]) => ({ title, promised, run }));
