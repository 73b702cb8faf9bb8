import { describe, expect, test } from 'vitest';
import { until } from '../support/index.js';
import { counter, gatedOrigin, onEveryBackend } from './helpers.js';

const tags = (id) => [`item:${id}`, 'items'];

const ways = {
  invalidate: (_cache, get) => get.invalidate(1),
  clear: (_cache, get) => get.clear(),
  invalidateTags: (cache) => cache.invalidateTags('unused', 'item:1'),
};

onEveryBackend((setup) => {
  describe.each(Object.entries(ways))('%s from another process', (_name, way) => {
    const prepare = (origin, options?) => {
      const { cache, other } = setup(options);
      const remote = other.wrap('get', origin, { tags });
      return {
        get: cache.wrap('get', origin, { tags }),
        remote,
        invalidate: () => way(other, remote),
      };
    };

    test('removes a stored value', async () => {
      const { get, invalidate } = prepare(counter());
      await get(1);
      await invalidate();
      expect([await get(1), await get(1)]).toEqual([2, 2]);
    });

    test('keeps a load in flight from storing', async () => {
      const loads = gatedOrigin();
      const { get, invalidate } = prepare(loads.origin);
      const before = get(1);
      const run = await loads.run(0);
      await invalidate();
      run.finish('old');
      expect(await before).toBe('old');
      expect(await get.peek(1)).toBeUndefined();
    });

    test('keeps a later call from joining that load, and that load from overwriting', async () => {
      const loads = gatedOrigin();
      const { get, invalidate } = prepare(loads.origin);
      const before = get(1);
      const oldRun = await loads.run(0);
      await invalidate();
      const after = get(1);
      (await loads.run(1)).finish('new');
      expect(await after).toBe('new');
      oldRun.finish('old');
      await before;
      expect(await get(1)).toBe('new');
    });

    test('frees those who waited for the cancelled load elsewhere', async () => {
      const loads = gatedOrigin();
      const { get, remote, invalidate } = prepare(loads.origin);
      const holder = remote(1);
      const oldRun = await loads.run(0);
      const waiter = get(1);
      await until(() => get.stats().misses === 1);
      await invalidate();
      const later = get(1);
      (await loads.run(1)).finish('new');
      expect(await later).toBe('new');
      oldRun.finish('old');
      await Promise.all([holder, waiter]);
      expect(loads.count).toBe(2);
    });

    test('leaves no stale value', async () => {
      let result = async () => 'old';
      const windows = { ttl: 1, staleWhileRevalidate: '1m', staleIfError: '1m' };
      const { get, invalidate } = prepare(() => result(), windows);
      await get(1);
      await invalidate();
      result = () => Promise.reject(new Error('origin down'));
      await expect(get(1)).rejects.toThrow('origin down');
    });
  });

  test('each way leaves alone what it does not name', async () => {
    const { cache } = setup();
    const origin = counter();
    const users = cache.wrap('users', origin, { tags });
    const orders = cache.wrap('orders', origin, { tags: (id) => [`item:${id}`] });
    const foreign = cache
      .prefix('cache_elsewhere')
      .ttl('10s')
      .wrap(`${Math.random()}`, origin, { tags });
    const present = async () =>
      (await Promise.all([users.peek(1), users.peek(2), orders.peek(1), orders.peek(2)])).map(
        Boolean,
      );
    const fill = () => Promise.all([users(1), users(2), orders(1), orders(2), foreign(1)]);

    await fill();
    await users.invalidate(1);
    expect(await present()).toEqual([false, true, true, true]);
    await fill();
    await users.clear();
    expect(await present()).toEqual([false, false, true, true]);
    await fill();
    await cache.invalidateTags(['item:1']);
    expect(await present()).toEqual([false, true, false, true]);
    expect(foreign.stats().loads).toBe(1);
  });

  test('a load survives the invalidation of its only sibling', async () => {
    const loads = gatedOrigin();
    const get = setup().cache.wrap('get', loads.origin, { tags });
    const sibling = get(2);
    (await loads.run(0)).finish('two');
    await sibling;
    const call = get(1);
    const run = await loads.run(1);
    await get.invalidate(2);
    run.finish('one');
    await call;
    expect(await get.peek(1)).toBe('one');
  });

  test('an entry that was stored without a tag is a miss for a caller who has it', async () => {
    const { cache } = setup();
    const origin = counter();
    await cache.wrap('get', origin)(1);
    const tagged = cache.wrap('get', origin, { tags: ['all'] });
    expect([await tagged(1), await tagged(1)]).toEqual([2, 2]);
    await cache.invalidateTags('all');
    expect(await tagged(1)).toBe(3);
  });

  test('refresh stores a new value, and the old one is served meanwhile', async () => {
    const loads = gatedOrigin();
    const get = setup().cache.wrap('get', loads.origin);
    const first = get();
    (await loads.run(0)).finish('old');
    await first;
    const refreshed = get.refresh();
    const run = await loads.run(1);
    expect(await get()).toBe('old');
    run.finish('new');
    expect([await refreshed, await get()]).toEqual(['new', 'new']);
  });

  test('refresh cancels an older load', async () => {
    const loads = gatedOrigin();
    const get = setup().cache.wrap('get', loads.origin);
    const slow = get();
    const oldRun = await loads.run(0);
    const refreshed = get.refresh();
    (await loads.run(1)).finish('new');
    await refreshed;
    oldRun.finish('old');
    await slow;
    expect(await get()).toBe('new');
  });

  test.each([
    ['first', [1, 2]],
    ['last', [2, 1]],
  ])('of two refreshes, the later is stored when the earlier ends %s', async (_name, order) => {
    const loads = gatedOrigin();
    const get = setup().cache.wrap('get', loads.origin);
    const calls = [];
    for (const start of [get, get.refresh, get.refresh]) {
      const run = loads.run(calls.length);
      calls.push(start());
      await run;
      if (start !== get) continue;
      (await run).finish('old');
      await calls[0];
    }
    for (const index of order) {
      (await loads.run(index)).finish(index);
      expect(await calls[index]).toBe(index);
      expect(await get.peek()).not.toBe('old');
    }
    expect(await get.peek()).toBe(2);
  });

  test('a failed refresh keeps the old value, and an unwanted result removes it', async () => {
    let result = async () => 'old';
    const get = setup().cache.wrap('get', () => result(), { unless: (value) => value === null });
    await get();
    result = () => Promise.reject(new Error('origin down'));
    await expect(get.refresh()).rejects.toThrow('origin down');
    expect(await get.peek()).toBe('old');
    result = async () => null;
    expect(await get.refresh()).toBeNull();
    expect(await get.peek()).toBeUndefined();
  });
});
