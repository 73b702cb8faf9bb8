import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { counter, gatedOrigin, onEveryBackend } from './helpers.js';

/** Stores 'old' through `cache`, and waits until it is stale. */
async function storeStale(cache, loads) {
  const stored = cache.ttl(1).wrap('get', loads.origin)();
  (await loads.run(0)).finish('old');
  await stored;
  // Only time can tell: `peek` errs on the early side, while Redis still counts the entry as fresh.
  await sleep(5);
}

onEveryBackend((setup) => {
  test('staleWhileRevalidate answers at once while exactly one refresh runs', async () => {
    const { cache, other } = setup({ staleWhileRevalidate: '1m' });
    const loads = gatedOrigin();
    await storeStale(cache, loads);
    const both = [cache, other].map((one) => one.wrap('get', loads.origin));
    const askAll = () => Promise.all(both.flatMap((get) => [get(), get(), get()]));

    expect(await askAll()).toEqual(Array(6).fill('old'));
    const refresh = await loads.run(1);
    expect(await askAll()).toEqual(Array(6).fill('old'));
    expect(both[0].stats()).toMatchObject({ hits: 6, staleHits: 6, misses: 0 });
    refresh.finish('new');
    await until(async () => (await askAll()).every((value) => value === 'new'));
    expect(loads.count).toBe(2);
  });

  test.each(['before', 'during'])(
    'an argument that changes %s a refresh spoils no entry',
    async (when) => {
      const { cache, warnings } = setup({ ttl: 1, staleWhileRevalidate: '1m' });
      const changed = gate();
      let reading = Promise.resolve();
      const get = cache.wrap('get', async (query) => reading.then(() => query.page));
      await get({ page: 1 });
      reading = changed.promise;
      await sleep(5);
      const query = { page: 1 };
      const answer = get(query);
      if (when === 'during') await until(() => get.stats().loads === 2);
      query.page = 2;
      changed.open();
      expect(await answer).toBe(1);
      await until(() => warnings.length);
      expect(warnings[0].message).toMatch(/arguments changed/);
      expect(await get.peek({ page: 1 })).toBe(1);
    },
  );

  test('a failed refresh is a warning, and the next call tries again', async () => {
    const { cache, warnings } = setup({ staleWhileRevalidate: '1m' });
    const loads = gatedOrigin();
    await storeStale(cache, loads);
    const get = cache.wrap('get', loads.origin);
    await get();
    (await loads.run(1)).fail(new Error('origin down'));
    await until(() => warnings.length);
    expect(warnings[0].message).toMatch(/refresh failed/);
    expect(await get()).toBe('old');
    (await loads.run(2)).finish('new');
    await until(async () => (await get.peek()) === 'new');
  });

  test('staleIfError waits for the function, and covers only its failure', async () => {
    const { cache, warnings } = setup({ staleIfError: '1m' });
    const loads = gatedOrigin();
    await storeStale(cache, loads);
    const get = cache.wrap('get', loads.origin);
    const failing = [get(), get()];
    (await loads.run(1)).fail(new Error('origin down'));
    expect(await Promise.all(failing)).toEqual(['old', 'old']);
    expect(warnings[0].message).toMatch(/stale result is served/);
    const recovering = get();
    (await loads.run(2)).finish('new');
    expect(await recovering).toBe('new');
  });

  test('each window is that of the reader, and ends on time', async () => {
    const { cache } = setup({ staleIfError: '1m' });
    const loads = gatedOrigin();
    await storeStale(cache, loads);
    const brief = cache.staleIfError(1).staleWhileRevalidate(1).wrap('get', loads.origin);
    expect(await brief.peek()).toBeUndefined();
    for (const [index, get] of [brief, cache.staleIfError(0).wrap('get', loads.origin)].entries()) {
      const call = get();
      (await loads.run(index + 1)).fail(new Error('origin down'));
      await expect(call).rejects.toThrow('origin down');
    }
  });

  test('a reader with no window uses a fresh entry that has one', async () => {
    const { cache } = setup();
    const origin = counter();
    await cache.staleIfError('1m').wrap('get', origin)();
    expect(await cache.wrap('get', origin)()).toBe(1);
  });
});
