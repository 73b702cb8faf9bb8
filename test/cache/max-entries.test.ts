import fc from 'fast-check';
import { expect, test } from 'vitest';
import { until } from '../support/index.js';
import { counter, onEveryBackend } from './helpers.js';

const range = (length) => Array.from({ length }, (_, index) => index);

async function stored(get, keys) {
  const values = await Promise.all(keys.map((key) => get.peek(key)));
  return keys.filter((_, index) => values[index] !== undefined);
}

onEveryBackend((setup) => {
  test('maxEntries keeps exactly what a textbook LRU keeps, across processes', async () => {
    const { cache, other } = setup({ maxEntries: 4 });
    const origin = counter();
    const both = [cache, other].map((one) =>
      one.wrap('get', origin, { tags: (key) => [`t${key % 3}`] }),
    );
    const step = fc.record({
      process: fc.nat(1),
      key: fc.nat(7),
      action: fc.constantFrom('call', 'call', 'call', 'call', 'invalidate', 'tag'),
    });
    let model = [];
    for (const { process, key, action } of fc.sample(step, { seed: 3, numRuns: 150 })) {
      if (action === 'call') await both[process](key);
      if (action === 'invalidate') await both[process].invalidate(key);
      if (action === 'tag') await cache.invalidateTags(`t${key % 3}`);
      model = model.filter((kept) => (action === 'tag' ? kept % 3 !== key % 3 : kept !== key));
      if (action === 'call') model = [...model, key].slice(-4);
      expect(await stored(both[process], range(8))).toEqual(model.toSorted());
    }
  });

  test('the bound holds after a burst of writes, and is per function', async () => {
    const { cache, other } = setup({ maxEntries: 25 });
    const origin = counter();
    const bystander = cache.wrap('bystander', origin);
    await bystander(0);
    const both = [cache, other].map((one) => one.wrap('get', origin));
    await Promise.all(range(400).map((key) => both[key % 2](key)));
    expect(await stored(both[0], range(400))).toHaveLength(25);
    expect(await stored(bystander, [0])).toEqual([0]);
  });

  test('an expired entry gives up its place before a live one does', async () => {
    const { cache } = setup({ maxEntries: 2 });
    const origin = counter();
    const get = cache.wrap('get', origin);
    await get(0);
    await cache.ttl(20).wrap('get', origin)(1);
    await until(async () => (await stored(get, [1])).length === 0);
    // `peek` may call it gone early, so its whole ttl passes once more.
    await new Promise((resolve) => setTimeout(resolve, 25));
    await get(2);
    expect(await stored(get, [0, 1, 2])).toEqual([0, 2]);
  });
});
