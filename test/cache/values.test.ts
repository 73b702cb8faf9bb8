import { jsonSerializer, msgpackSerializer } from 'plinthkit/serializer';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { until } from '../support/index.js';
import { counter, gatedOrigin, onEveryBackend } from './helpers.js';

onEveryBackend((setup) => {
  test('a result is shared by processes, per arguments, name and version', async () => {
    const { cache, other, warnings } = setup();
    const origin = counter();
    const get = cache.wrap('get', origin);
    expect([await get(1), await get(1), await get(2)]).toEqual([1, 1, 2]);
    expect(await other.wrap('get', origin)(1)).toBe(1);
    expect(await cache.version(2).wrap('get', origin)(1)).toBe(3);
    expect(await cache.wrap('else', origin)(1)).toBe(4);
    expect(await cache.version('b:1').wrap('a', origin)(1)).toBe(5);
    expect(await cache.version(1).wrap('a:b', origin)(1)).toBe(6);
    expect(await cache.wrap('ü {x} *\n', origin)(1)).toBe(7);
    expect(get.stats()).toEqual({
      hits: 1,
      localHits: 0,
      staleHits: 0,
      misses: 2,
      loads: 2,
      errors: 0,
    });
    expect(warnings).toEqual([]);
  });

  test.each([
    ['superjson', undefined],
    ['JSON', jsonSerializer],
    ['MessagePack', msgpackSerializer],
  ])('falsy results are cached with %s', async (_name, serializer) => {
    const values = [0, false, '', null, undefined, 'a\nb é 😀'];
    const origin = vi.fn(async (index) => values[index]);
    const get = setup({ serializer }).cache.wrap('get', origin);
    for (const round of [1, 2]) {
      expect(await Promise.all(values.map((_, index) => get(index))), `${round}`).toEqual(values);
    }
    expect(origin).toHaveBeenCalledTimes(values.length);
  });

  test('rich values come back with their types', async () => {
    const value = {
      at: new Date(5),
      big: 1n,
      map: new Map([[1, new Set([2])]]),
      bytes: Buffer.of(255),
    };
    const get = setup().cache.wrap('get', async () => value);
    await get();
    expect(await get()).toStrictEqual(value);
    expect(get.stats().hits).toBe(1);
  });

  test('an entry ends with its ttl', async () => {
    const get = setup().cache.ttl('30ms').wrap('get', counter());
    await get();
    await until(async () => (await get.peek()) === undefined);
    // `peek` errs on the early side, by as long as its request took to reach Redis.
    await until(async () => (await get()) === 2);
  });

  test('an error is not cached, and each merged caller gets the same object', async () => {
    const loads = gatedOrigin();
    const get = setup().cache.wrap('get', loads.origin);
    const early = [get(), get()];
    const run = await loads.run(0);
    const late = get();
    await until(() => get.stats().misses === 3);
    // Replies come in order, so the late caller has joined once this one is back.
    await get.peek();
    const failure = new Error('origin down');
    run.fail(failure);
    for (const { reason } of await Promise.allSettled([...early, late]))
      expect(reason).toBe(failure);

    const next = get();
    (await loads.run(1)).finish('recovered');
    expect(await next).toBe('recovered');
  });

  test('a function that throws before its first await rejects', async () => {
    const failure = new Error('at once');
    const get = setup().cache.wrap('get', () => {
      throw failure;
    });
    await expect(get()).rejects.toBe(failure);
  });

  test('changing a result affects no other caller', async () => {
    const get = setup().cache.wrap('get', async () => ({ list: [1] }));
    const spoil = async () => {
      const { list } = await get();
      return list.push(2);
    };
    expect(await Promise.all([spoil(), spoil(), spoil()])).toEqual([2, 2, 2]);
    expect(await Promise.all([spoil(), spoil()])).toEqual([2, 2]);
    expect(get.stats().loads).toBe(1);
  });

  test('a result that cannot be stored faithfully is returned uncached, with a warning', async () => {
    class Account {}
    const { cache, warnings } = setup();
    const get = cache.wrap('get', async () => new Account());
    const [first, second] = await Promise.all([get(), get()]);
    expect(first).toBeInstanceOf(Account);
    expect(second).toBeInstanceOf(Account);
    expect(first).not.toBe(second);
    expect(await get.peek()).toBeUndefined();
    expect(warnings).toMatchObject([{ message: /cannot be serialized/, cache: 'get' }]);
  });

  test('maxValueSize counts bytes', async () => {
    const { cache, warnings } = setup({ maxValueSize: 100, serializer: jsonSerializer });
    const get = cache.wrap('get', async (count) => 'é'.repeat(count));
    expect([await get(49), await get(50)]).toEqual(['é'.repeat(49), 'é'.repeat(50)]);
    expect([await get.peek(49), await get.peek(50)]).toEqual(['é'.repeat(49), undefined]);
    expect(warnings).toMatchObject([{ size: 102, maxValueSize: 100 }]);
  });

  test('an entry that fails the schema is a miss, and is replaced', async () => {
    const { cache, other } = setup();
    let result = { id: 'old shape' };
    const origin = async () => result;
    await other.wrap('get', origin)();
    result = { id: 7, extra: true };
    const get = cache.wrap('get', origin, { schema: z.object({ id: z.number() }) });
    expect([await get(), await get()]).toEqual([result, result]);
    expect(get.stats()).toMatchObject({ hits: 1, loads: 1 });
  });

  test('a result that fails the schema is not stored', async () => {
    const { cache, warnings } = setup();
    const get = cache.wrap('get', counter(), { schema: z.string() });
    expect([await get(), await get()]).toEqual([1, 2]);
    expect(warnings[0].message).toMatch(/result fails the schema/);
  });

  test('an entry that cannot be decoded is a miss', async () => {
    const serializer = { format: 'fussy.1', marshal: JSON.stringify, unmarshal: vi.fn(JSON.parse) };
    const get = setup({ serializer }).cache.wrap('get', counter());
    await get();
    serializer.unmarshal.mockImplementation((data) => {
      if (`${data}` === '1') throw new Error('damaged');
      return JSON.parse(data);
    });
    expect([await get(), await get()]).toEqual([2, 2]);
  });

  test("another serializer's entry is a miss, and one invalidation reaches both", async () => {
    const { cache } = setup();
    const origin = counter();
    const rich = cache.wrap('get', origin);
    const plain = cache.serializer(jsonSerializer).wrap('get', origin);
    expect([await rich(), await plain(), await plain()]).toEqual([1, 2, 2]);
    await rich.invalidate();
    expect(await plain()).toBe(3);
  });

  test('unless keeps a result out, in silence', async () => {
    const { cache, warnings } = setup();
    const get = cache.wrap('get', counter(), { unless: (result, limit) => result < limit });
    expect([await get(2), await get(2), await get(2)]).toEqual([1, 2, 2]);
    expect(warnings).toEqual([]);
  });

  test('an error in unless passes through and frees the key', async () => {
    const failure = new Error('bad predicate');
    const unless = vi.fn().mockImplementationOnce(() => {
      throw failure;
    });
    const get = setup().cache.wrap('get', counter(), { unless });
    await expect(get()).rejects.toBe(failure);
    expect([await get(), await get()]).toEqual([2, 2]);
  });

  test('key wins over keyFunc, and both apply to the controls', async () => {
    const byId = setup().cache.keyFunc((user) => user.id);
    const get = byId.wrap('get', counter());
    expect([await get({ id: 1, save() {} }), await get({ id: 1, name: 'x' })]).toEqual([1, 1]);
    await get.invalidate({ id: 1 });
    expect(await get({ id: 1 })).toBe(2);
    const byName = byId.wrap('named', counter(), { key: (user) => user.name });
    expect([await byName({ id: 1, name: 'a' }), await byName({ id: 1, name: 'b' })]).toEqual([
      1, 2,
    ]);
  });
});
