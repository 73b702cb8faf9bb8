import { expect, onTestFinished, test, vi } from 'vitest';
import { redisUrl, startScript, uniqueName, until } from '../support/index.js';
import { createCache, gatedOrigin, inspector, keysUnder, proxiedCache } from './helpers.js';

async function startWorker(prefix, callers, leaseTtl) {
  const args = [prefix, `${callers}`, `${leaseTtl}`];
  const worker = startScript(new URL('./fixtures/worker.ts', import.meta.url), { args });
  onTestFinished(() => worker.dispose());
  await worker.next((message) => message.ready);
  return worker;
}

test('a cold key asked for by 4 processes with 250 callers each runs the function once', async () => {
  const prefix = uniqueName('cache');
  const workers = await Promise.all([1, 2, 3, 4].map(() => startWorker(prefix, 250, 20_000)));
  for (const worker of workers) worker.send('go');
  await Promise.all(workers.map((worker) => worker.next((message) => message.asked)));
  for (const worker of workers) worker.send('finish');

  const reports = await Promise.all(
    workers.map((worker) => worker.next((message) => message.results)),
  );
  expect(reports.map(({ stats }) => stats.loads).sort()).toEqual([0, 0, 0, 1]);
  const results = reports.flatMap((report) => report.results);
  expect(results).toEqual(Array(1000).fill(results[0]));
});

test('a slow function keeps its lease, and another takes over once its process is killed', async () => {
  const { cache, prefix } = createCache({ url: redisUrl });
  const leaseTtl = 1500;
  const holder = await startWorker(prefix, 1, leaseTtl);
  holder.send('go');
  await holder.next((message) => message.loading);

  const redis = inspector();
  const lease = (await keysUnder(redis, prefix)).find((key) => key.includes(':l:'));
  const firstEnd = await redis.pexpiretime(lease);
  const get = cache.wrap('get', async () => 'taken over');
  const waiter = get();
  await until(async () => (await redis.pexpiretime(lease)) > firstEnd + leaseTtl);
  expect(get.stats().loads).toBe(0);

  holder.kill();
  expect([await waiter, await get.peek()]).toEqual(['taken over', 'taken over']);
});

test('a waiter is woken by a notice, not by its timer', async () => {
  const { cache, proxy, prefix } = await proxiedCache();
  const loads = gatedOrigin();
  const holder = createCache({ url: redisUrl }, { prefix }).cache.wrap('get', loads.origin)();
  const run = await loads.run(0);
  const get = cache.wrap('get', loads.origin);

  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const waiter = get();
  await until(() => proxy.sent.includes('evalsha'));
  await get.peek();
  run.finish('value');
  expect([await holder, await waiter, loads.count]).toEqual(['value', 'value', 1]);
  vi.useRealTimers();
});

test("a waiter runs the function itself when the holder's run fails", async () => {
  const { cache, prefix } = createCache({ url: redisUrl });
  const loads = gatedOrigin();
  const holder = createCache({ url: redisUrl }, { prefix }).cache.wrap('get', loads.origin)();
  const run = await loads.run(0);
  const get = cache.wrap('get', loads.origin);
  const waiter = get();
  await until(() => get.stats().misses);
  run.fail(new Error('origin down'));
  await expect(holder).rejects.toThrow('origin down');
  (await loads.run(1)).finish('mine');
  expect(await waiter).toBe('mine');
});
