import { describe, expect, test } from 'vitest';
import { until } from '../support/index.js';
import { counter, onEveryBackend, untilLocal } from './helpers.js';

onEveryBackend((setup) => {
  test('results are deeply frozen, on a miss too, and the origin keeps its own object', async () => {
    const own = { list: [{ n: 1 }] };
    const get = setup()
      .cache.local()
      .wrap('get', async () => own);
    const first = await get();
    await untilLocal(get);
    for (const result of [first, await get()]) {
      expect(result).toEqual(own);
      expect(() => result.list[0].n++).toThrow(TypeError);
    }
    expect(Object.isFrozen(own)).toBe(false);
  });

  test('a result that is not stored is frozen too', async () => {
    const get = setup()
      .cache.local()
      .wrap('get', async () => ({ list: [] }), { unless: () => true });
    expect(Object.isFrozen((await get()).list)).toBe(true);
  });

  test('what freezing cannot protect is not shared', async () => {
    const value = () => ({ at: new Date(1), map: new Map([[1, { n: 1 }]]), bytes: Buffer.of(1) });
    const get = setup()
      .cache.local()
      .wrap('get', async () => value());
    await untilLocal(get);
    const spoiled = await get();
    spoiled.at.setTime(2);
    spoiled.map.clear();
    spoiled.bytes[0] = 2;
    expect(await get()).toEqual(value());
  });

  test('the least recently used copy leaves first', async () => {
    const get = setup().cache.local({ maxEntries: 2 }).wrap('get', counter());
    await untilLocal(get, 'a');
    for (const key of ['b', 'a', 'c']) await get(key);
    const isLocal = async (key) => {
      const before = get.stats().localHits;
      await get(key);
      return get.stats().localHits > before;
    };
    expect([await isLocal('a'), await isLocal('c'), await isLocal('b')]).toEqual([
      true,
      true,
      false,
    ]);
  });

  test('a copy ends with its own ttl', async () => {
    const get = setup().cache.local({ ttl: 30 }).wrap('get', counter());
    await untilLocal(get);
    const remoteHits = () => get.stats().hits - get.stats().localHits;
    const before = remoteHits();
    await until(async () => (await get()) === 1 && remoteHits() > before);
    expect(get.stats().loads).toBe(1);
  });

  test('a copy never outlives its entry, whoever wrote it', async () => {
    const { cache, other } = setup();
    const origin = counter();
    const get = cache.ttl('1h').local({ ttl: '1h' }).wrap('get', origin);
    await untilLocal(get, 'subscribed');
    const writer = other.ttl(300).wrap('get', origin);
    const written = await writer('key');
    await get('key');
    // Only Redis knows the very moment, and the writer has no copy of its own.
    await until(async () => (await writer('key')) !== written);
    expect(await get('key')).toBeGreaterThan(written);
  });

  test('a copy goes when its entry is evicted', async () => {
    const get = setup().cache.maxEntries(1).local().wrap('get', counter());
    await untilLocal(get, 'a');
    await get('b');
    expect(await until(async () => (await get('a')) === 3)).toBe(true);
  });

  describe.each([
    ['invalidate', (_cache, get) => get.invalidate(1)],
    ['clear', (_cache, get) => get.clear()],
    ['invalidateTags', (cache) => cache.invalidateTags('tag')],
    ['refresh', (_cache, get) => get.refresh(1)],
  ])('%s', (_name, change) => {
    test('takes effect at once in this process, and soon in others', async () => {
      const { cache, other } = setup();
      const origin = counter();
      const wrap = (one) => one.wrap('get', origin, { tags: ['tag'] });
      const get = wrap(cache.local({ ttl: '1h' }));
      await untilLocal(get, 1);
      await change(cache, wrap(cache));
      expect(await get(1)).toBe(2);

      await untilLocal(get, 1);
      await change(other, wrap(other));
      expect(await until(async () => (await get(1)) === 3)).toBe(true);
    });
  });
});
