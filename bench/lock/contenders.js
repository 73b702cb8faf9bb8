import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { closedLoop, percentile } from '../harness/load.js';

const TTL = 10_000;
const RETRY = 10;
const url = process.env.TEST_REDIS_URL;
const prefix = `bench-${randomUUID().slice(0, 8)}`;

/** Each client has connections of its own, as separate processes would. */
function contended(connect, { clients, hold, pause }) {
  const locks = Array.from({ length: clients }, () => connect({ pipelined: false }));
  return async (milliseconds) => {
    const started = performance.now();
    const waits = [];
    let holders = 0;
    const client = async (run) => {
      while (performance.now() - started < milliseconds) {
        const asked = performance.now();
        await run('hot', async () => {
          waits.push(performance.now() - asked);
          assert.equal(++holders, 1);
          await sleep(hold);
          holders--;
        });
        await sleep(pause);
      }
    };
    await Promise.all(locks.map(client));
    const perSecond = (waits.length * 1000) / (performance.now() - started);
    return { perSecond, p99: percentile(waits, 0.99) };
  };
}

/** `connect` gives `run(key, work)`, which waits for the lock. */
function measure(connect, parameters) {
  if (parameters.clients) return contended(connect, parameters);
  // Automatic pipelining helps many callers, and delays a single one.
  const run = connect({ pipelined: parameters.callers > 1 });
  const work = async () => {};
  return closedLoop(parameters.callers, (call) => run(`key:${call}`, work));
}

const client = ({ pipelined }) => new Redis(url, { enableAutoPipelining: pipelined });

async function kit() {
  const { DistributedLock } = await import('../../dist/lock/index.js');
  const { RedisPool } = await import('../../dist/redis/index.js');
  return () => new DistributedLock(new RedisPool({ url }), { prefix, ttl: TTL }).wait();
}

export const contenders = {
  async plinthkit(parameters) {
    const create = await kit();
    return measure(() => {
      const locks = create();
      return (key, work) => locks.run(key, work);
    }, parameters);
  },

  /** Like the peers, and unlike `run`, this does not track the chain of calls to refuse nesting. */
  async 'plinthkit, acquire'(parameters) {
    const locks = (await kit())();
    return measure(
      () => async (key, work) => {
        const lock = await locks.acquire(key);
        await work();
        await lock.release();
      },
      parameters,
    );
  },

  async 'plinthkit, leftovers'({ total }) {
    const locks = (await kit())();
    return async () => {
      let next = 0;
      const caller = async () => {
        while (next < total) await locks.run(`key:${next++}`, () => {});
      };
      await Promise.all(Array.from({ length: 64 }, caller));
      const found = await client({})
        .scanStream({ match: `${prefix}*`, count: 1000 })
        .toArray();
      return { keys: found.flat().length };
    };
  },

  async redlock(parameters) {
    const { default: Redlock } = await import('redlock');
    return measure((options) => {
      const redlock = new Redlock([client(options)], {
        retryCount: -1,
        retryDelay: RETRY,
        retryJitter: 0,
      });
      return async (key, work) => {
        const lock = await redlock.acquire([`${prefix}:${key}`], TTL);
        await work();
        await lock.release();
      };
    }, parameters);
  },

  async 'redis-semaphore'(parameters) {
    const { Mutex } = await import('redis-semaphore');
    const settings = { lockTimeout: TTL, acquireTimeout: 60_000, retryInterval: RETRY };
    return measure((options) => {
      const redis = client(options);
      return async (key, work) => {
        const mutex = new Mutex(redis, `${prefix}:${key}`, settings);
        await mutex.acquire();
        await work();
        await mutex.release();
      };
    }, parameters);
  },

  async verrou(parameters) {
    const { LockFactory } = await import('@verrou/core');
    const { RedisStore } = await import('@verrou/core/drivers/redis');
    return measure((options) => {
      const store = new RedisStore({ connection: client(options) });
      const factory = new LockFactory(store, { retry: { delay: RETRY } });
      return (key, work) => factory.createLock(`${prefix}:${key}`, TTL).run(work);
    }, parameters);
  },
};
