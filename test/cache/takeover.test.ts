import { expect, onTestFinished, test, vi } from 'vitest';
import { createCache, gatedOrigin } from './helpers.js';

test('the callers behind a hung load share the one that takes over', async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const loads = gatedOrigin();
  const { cache } = createCache({ url: 'memory://' }, { maxWait: '10s' });
  const get = cache.wrap('get', loads.origin);
  const hung = get();
  const waiters = [];
  for (let second = 0; second < 5; second++) {
    await vi.advanceTimersByTimeAsync(1000);
    waiters.push(get());
  }
  await vi.advanceTimersByTimeAsync(10_000);
  const { count } = loads;
  for (let index = 0; index < count; index++) (await loads.run(index)).finish(index);
  expect([await hung, await Promise.all(waiters), await get()]).toEqual([0, [1, 1, 1, 1, 1], 1]);
});
