import { expect, test } from 'vitest';
import { RedisLockStore } from '../../src/lock/store/redis-store.js';
import { poolState } from '../../src/redis/state.js';
import { redisUrl, startProxy } from '../support/index.js';
import { failureOf, inspector, openLocks } from './helpers.js';

const storeOf = (pool) => new RedisLockStore(poolState(pool).backend);
const terms = (name: string, limit = 1) => ({ name, limit, ttl: 60_000, timeout: 20_000 });

test('version 1 of the stored format', async () => {
  const { locks, prefix } = openLocks();
  const redis = inspector(prefix);
  const name = `${prefix}:lock:v1:order:1`;
  const lock = await locks.acquire('order:1');
  const ticket = await redis.pool.use((client) => client.get(name));
  expect(ticket).toMatch(/^[\w-]{16}:1:1:10000$/);

  const reader = locks
    .shared()
    .ttl('20s')
    .wait()
    .run('order:1', () => {});
  await redis.untilWaiting('order:1', 1);
  const waiting = `${ticket.split(':')[0]}:2:0:20000`;
  expect(await redis.members('order:1')).toEqual([
    'stamp',
    `alive:${waiting}`,
    `holder:${ticket}`,
    `waiter:${waiting}`,
  ]);
  expect(await redis.pool.use((client) => client.pttl(name))).toBeGreaterThan(0);
  await Promise.all([lock.release(), reader]);
  expect(await redis.keys()).toEqual([]);
});

test('keys that another process stored in version 1 are honoured', async () => {
  const { locks, prefix } = openLocks();
  const { pool, name } = inspector(prefix);
  const [leaseEnd, lastToken] = [4102444800000, 4102444700000000];
  await pool.use(async (client) => {
    await client.set(name('lone'), 'AAAAAAAAAAAAAAAA:1:1:60000', 'PX', 60_000);
    const holder = 'holder:AAAAAAAAAAAAAAAA:2:2:60000';
    await client.zadd(name('crowded'), -lastToken, 'stamp', leaseEnd, holder);
  });
  expect(await locks.tryAcquire('lone')).toBeNull();
  expect(await locks.tryAcquire('crowded')).toBeNull();
  const second = await locks.permits(2).acquire('crowded');
  expect(second.token).toBe(lastToken + 1);
  expect(await locks.permits(2).tryAcquire('crowded')).toBeNull();
  await second.release();
  await pool.use((client) => client.del(name('lone'), name('crowded')));
});

test('released locks of every kind leave nothing', async () => {
  const { locks, prefix } = openLocks();
  const kinds = [locks, locks.permits(2), locks.shared()].map((kind) => kind.wait());
  const runs = Array.from({ length: 1500 }, (_, i) => kinds[i % 3].run(`k${i % 200}`, () => i));
  expect(await Promise.all(runs)).toEqual([...runs.keys()]);
  expect(await inspector(prefix).keys()).toEqual([]);
});

test.each([
  ['set', 'text'],
  ['hset', 'field', 'value'],
  ['zadd', 1, 'member'],
])(
  'data that %s put under the key is left alone, and other locks go on',
  async (command, ...args) => {
    const { locks, prefix } = openLocks();
    const { pool, name } = inspector(prefix);
    await pool.use((client) => client.call(command, name('k'), ...args));
    const before = await pool.use((client) => client.dumpBuffer(name('k')));
    const [error, other] = await Promise.all([
      failureOf(locks.wait().acquire('k')),
      locks.run('other', () => 'ran'),
    ]);
    expect([error.code, other]).toEqual(['LOCK_UNAVAILABLE', 'ran']);
    expect(await pool.use((client) => client.dumpBuffer(name('k')))).toEqual(before);
    await pool.use((client) => client.del(name('k')));
  },
);

test.each([1, 2])('each operation is safe to run twice (limit %i)', async (limit) => {
  const { pool, prefix } = openLocks();
  const store = storeOf(pool);
  const redis = inspector(prefix);
  const twice = async (operation) => [await operation(), await operation()];
  const kinds = async (operation) => (await twice(operation)).map(({ kind }) => kind);
  const claims = Array.from({ length: limit + 2 }, () =>
    store.claim(terms(redis.name('k'), limit)),
  );
  const [second, third] = claims.slice(limit);

  for (const claim of claims) {
    const kind = claims.indexOf(claim) < limit ? 'granted' : 'queued';
    expect(await kinds(() => store.take(claim, true))).toEqual([kind, kind]);
  }
  expect(await twice(() => store.release(claims[0]))).toEqual([true, false]);
  expect(await kinds(() => store.stay(third))).toEqual(['queued', 'queued']);
  expect(await kinds(() => store.stay(second))).toEqual(['granted', 'granted']);
  expect(await twice(() => store.extend(claims[0], 1000))).toEqual([false, false]);
  for (const claim of claims) await store.release(claim);
  expect(await kinds(() => store.stay(third))).toEqual(['refused', 'refused']);
  expect(await redis.keys()).toEqual([]);
});

test('spin(3) makes four attempts', async () => {
  await using proxy = await startProxy(redisUrl);
  const { locks, prefix } = openLocks({ url: proxy.url });
  await using _held = await openLocks(undefined, prefix).locks.acquire('k');
  expect(await locks.spin(3).tryAcquire('k')).toBeNull();
  expect(proxy.sent.match(/\r\ntry\r\n/g)).toHaveLength(4);
});
