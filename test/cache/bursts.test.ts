import { expect, onTestFinished, test, vi } from 'vitest';
import { CommandQueue } from '../../src/cache/store/redis/command-queue.js';
import { Connection } from '../../src/redis/connection/connection.js';
import { gate, until } from '../support/index.js';
import { proxiedCache } from './helpers.js';

const keys = Array.from({ length: 1500 }, (_, key) => key);
const timesSent = (proxy, command) => proxy.sent.split(command).length - 1;

function fakeTimeouts() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
}

test.each([
  ['reads', 'mget', 32, (get, key) => get.peek(key)],
  ['invalidations', 'eval', 512, (get, key) => get.invalidate(key)],
])('the timeout of %s in a burst starts when each is sent', async (_name, command, most, act) => {
  const { cache, proxy, warnings } = await proxiedCache({ timeout: '1h' });
  const get = cache.wrap('get', async (key) => key);
  await get.peek();
  const before = timesSent(proxy, command);
  const timed = vi.spyOn(Connection.prototype, 'send');
  onTestFinished(() => timed.mockRestore());
  proxy.hold('replies');
  const burst = Promise.all(keys.map((key) => act(get, key)));
  await until(() => timesSent(proxy, command) - before >= most);
  expect(timed).toHaveBeenCalledTimes(most);
  proxy.release();
  await burst;
  expect(warnings).toEqual([]);
});

test('a burst of misses is stored whole', async () => {
  const { cache, warnings } = await proxiedCache({ ttl: '30s' });
  const get = cache.wrap('get', async (key) => key);
  expect(await Promise.all(keys.map((key) => get(key)))).toEqual(keys);
  expect(await Promise.all(keys.map((key) => get.peek(key)))).toEqual(keys);
  expect(warnings).toEqual([]);
});

test.each([
  ['reads', 'mget', 1500],
  ['claims', "'taken'", 1000],
])('silence during a burst of %s costs one timeout', async (_name, command, size) => {
  const { cache, proxy } = await proxiedCache({ timeout: '1h' });
  const get = cache.wrap('get', async (key) => key);
  await get.peek();
  fakeTimeouts();
  const silent = proxy.holdWhen('requests', command);
  const asked = keys.slice(0, size);
  const burst = Promise.all(asked.map((key) => get(key)));
  await silent;
  await until(() => command === 'mget' || get.stats().misses === size);
  vi.advanceTimersByTime(3_660_000);
  expect(await burst).toEqual(asked);
  vi.useRealTimers();
});

test('a wait in the queue ends, and the queue moves on', async () => {
  const queue = new CommandQueue(1, 0);
  const [first, overdue] = [1, 2].map((reply) => queue.run(async () => reply, false));
  await expect(overdue).rejects.toThrow(/earlier commands/);
  expect([await first, await queue.run(async () => 3, false)]).toEqual([1, 3]);
});

test('the upkeep of leases goes ahead of new work, and each kind keeps its order', async () => {
  const queue = new CommandQueue(1, Infinity);
  const busy = gate();
  const order = [];
  const all = [
    queue.run(() => busy.promise, false),
    ...['claim 1', 'write 1', 'claim 2', 'write 2'].map((name) =>
      queue.run(async () => order.push(name), name.startsWith('write')),
    ),
  ];
  busy.open();
  await Promise.all(all);
  expect(order).toEqual(['write 1', 'write 2', 'claim 1', 'claim 2']);
});
