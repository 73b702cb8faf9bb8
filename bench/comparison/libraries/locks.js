// `open(scope, urls, options)` gives a library's lock on one key. `options.ttl` is in milliseconds.
import Redlock, { ExecutionError } from 'redlock';
import { DistributedLock } from '../../../src/lock/index.js';
import { KIT, labelOf } from './installed.js';
import { ioredis, redisPool } from './redis.js';

const key = 'order:1';

/** With these, redlock gives up an unanswered renewal while its lease still lasts. */
const TUNED = {
  client: { commandTimeout: 1000 },
  redlock: { retryCount: 0, driftFactor: 0.6 },
};

export const redlock = {
  label: labelOf('redlock'),
  open(scope, urls, { ttl = 60_000, tuned = false } = {}) {
    const clients = urls.map((url) => ioredis(scope, url, tuned ? TUNED.client : {}));
    const locks = new Redlock(clients, tuned ? TUNED.redlock : {});
    let refusals = 0;
    locks.on('error', () => refusals++);
    const acquire = async (settings) => {
      const lock = await locks.acquire([key], ttl, settings);
      return { token: lock.value, release: () => lock.release() };
    };
    return {
      ready: () => clients.at(-1).ping(),
      acquire: () => acquire(),
      wait: () => acquire({ retryCount: -1 }),
      tryAcquire: () =>
        acquire({ retryCount: 0 }).catch((error) => {
          if (error instanceof ExecutionError) return null;
          throw error;
        }),
      run: (work) => locks.using([key], ttl, work),
      isWaiting: () => refusals > 0,
    };
  },
};

export const kit = {
  ...KIT,
  /** The kit has no quorum, so it uses the first server alone. */
  open(scope, [url], { ttl = 60_000 } = {}) {
    const pool = redisPool(scope, url);
    const locks = new DistributedLock(pool, { ttl });
    return {
      ready: () => pool.use((client) => client.ping()),
      acquire: () => locks.acquire(key),
      wait: () => locks.wait().acquire(key),
      tryAcquire: () => locks.tryAcquire(key),
      run: (work) => locks.run(key, ({ signal }) => work(signal)),
      async isWaiting() {
        const members = await pool.use((client) =>
          client.zrange(`plinthkit:lock:v1:${key}`, 0, -1),
        );
        return members.some((member) => member.startsWith('waiter:'));
      },
    };
  },
};

/** Opens the lock and connects, so that a slow first connection is no part of a check. */
export async function connected(library, scope, url, options) {
  const lock = library.open(scope, [url], options);
  await lock.ready();
  return lock;
}
