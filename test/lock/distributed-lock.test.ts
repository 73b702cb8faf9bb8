import { DistributedLock, plainDelay } from 'plinthkit/lock';
import { expect, test } from 'vitest';
import { gate, redisUrl, startProxy } from '../support/index.js';
import { failureOf, openLocks } from './helpers.js';

const open = () => openLocks({ url: 'memory://' }).locks;

test('constructing and deriving do no I/O', async () => {
  await using proxy = await startProxy(redisUrl);
  const { locks, pool } = openLocks({ url: proxy.url });
  locks
    .wait()
    .shared()
    .wrap('k', () => {});
  await pool.close();
  expect(proxy.totalConnections).toBe(0);
});

test('a variant is frozen, copies its options, and leaves its base alone', async () => {
  const base = open().errorDetails({ service: 'shop' });
  const details = { order: { lines: [1] }, service: undefined };
  const variant = base
    .errorDetails(details)
    .wait({ timeout: 0 })
    .wait({ backoff: plainDelay(1) });
  details.order.lines.push(2);
  await using _held = await base.acquire('k');

  const error = await failureOf(variant.acquire('k'));
  expect([error.code, error.details]).toEqual([
    'LOCK_TIMEOUT',
    { service: 'shop', order: { lines: [1] } },
  ]);
  expect([variant, error.details.order.lines].every(Object.isFrozen)).toBe(true);
  expect(await failureOf(variant.noWait().acquire('k'))).toMatchObject({ code: 'LOCK_TAKEN' });
  expect((await failureOf(base.acquire('k'))).details).toEqual({ service: 'shop' });
  expect(await base.prefix('other').run('k', (lock) => lock.prefix)).toBe('other');
});

const cycle = { inner: {} };
cycle.inner = cycle;

test.each([
  ['ttl', { ttl: 0 }],
  ['spin', { spin: 1.5 }],
  ['wait.timeout', { wait: { timeout: Number.POSITIVE_INFINITY } }],
  ['wait.backoff', { wait: { backoff: 100 } }],
  ['ifTaken.retry', { ifTaken: { retry: 1 } }],
  ['errorDetails', { errorDetails: cycle }],
  ['permits', { permits: 0 }],
  ['prefix', { prefix: 'a:lock:v1' }],
  ['lease', { lease: 5 }],
])('a bad %s is named', (option, options) => {
  expect(() => open().with(options)).toThrow(
    expect.objectContaining({ code: 'INVALID_OPTION', option }),
  );
});

test('anything but a pool is refused', () => {
  expect(() => new DistributedLock(redisUrl)).toThrow('expected a RedisPool');
});

test.each([[''], [7], [undefined], ['x'.repeat(1025)], ['a\ud800'], ['\udc00'], [[]], [['a', '']]])(
  'a bad key is refused (%#)',
  async (key) => {
    expect(await failureOf(open().tryAcquire(key))).toMatchObject({ code: 'INVALID_OPTION' });
  },
);

test('a signal that is already aborted takes nothing', async () => {
  const locks = open();
  expect(await failureOf(locks.acquire('k', { signal: AbortSignal.abort('no') }))).toBe('no');
  expect(await locks.run('k', () => 'free')).toBe('free');
});

test("a backoff's own error ends the wait and frees its place", async () => {
  const locks = open();
  const error = new Error('mine');
  const held = await locks.acquire('k');
  const backoff = () => {
    throw error;
  };
  expect(await failureOf(locks.wait({ backoff }).acquire('k'))).toBe(error);
  await held.release();
  expect(await locks.run('k', () => 'free')).toBe('free');
});

test('wrap and both kinds of decorator pass on this and the arguments', async () => {
  const locks = open();
  const finish = gate();
  class Orders {
    region = 'eu';

    @locks.locked((id) => `order:${id}`)
    async ship(id) {
      await finish.promise;
      return `${this.region}:${id}`;
    }
  }
  const orders = new Orders();
  const cancel = locks.wrap(
    (id) => `order:${id}`,
    (id) => -id,
  );
  const legacy = locks.locked('order:1')(Orders.prototype, 'pay', { value: async () => {} }).value;

  const shipping = orders.ship(1);
  for (const call of [orders.ship(1), cancel(1), legacy()].map(failureOf)) {
    expect(await call).toMatchObject({ code: 'LOCK_TAKEN', key: 'order:1' });
  }
  expect(await cancel(2)).toBe(-2);
  finish.open();
  expect([await shipping, orders.ship.name]).toEqual(['eu:1', 'ship']);
});

test('replicas is checked, and asks nothing of memory://', async () => {
  const { locks } = openLocks({ url: 'memory://' });
  for (const bad of [-1, 1.5, '1']) expect(() => locks.replicas(bad)).toThrow(/replicas/);
  expect(await locks.replicas(2).run('k', (lock) => lock.held)).toBe(true);
});
