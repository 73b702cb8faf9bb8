import { expect, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { gatedOrigin, onEveryBackend } from './helpers.js';

onEveryBackend((setup) => {
  test('callers who come one by one during a load all get its result', async () => {
    const { cache, other } = setup();
    const loads = gatedOrigin();
    const here = cache.wrap('get', loads.origin);
    const there = other.wrap('get', loads.origin);
    const calls = [here()];
    const run = await loads.run(0);
    for (let round = 1; round <= 5; round++) {
      calls.push(here(), there());
      await until(() => there.stats().misses === round);
    }
    run.finish({ n: 1 });
    const results = await Promise.all(calls);
    expect(results).toEqual(Array(11).fill({ n: 1 }));
    expect(new Set(results).size).toBe(11);
    expect(loads.count).toBe(1);
  });

  test('after maxWait a caller takes over from a load that hangs', async () => {
    const loads = gatedOrigin();
    const get = setup({ maxWait: '20ms' }).cache.wrap('get', loads.origin);
    const hung = get();
    const hungRun = await loads.run(0);
    const second = get();
    (await loads.run(1)).finish('second');
    expect(await second).toBe('second');
    hungRun.finish('late');
    expect([await hung, await get()]).toEqual(['late', 'second']);
  });

  test('a circle of waits that passes through refresh gets an error', async () => {
    const { cache } = setup();
    const page = cache.wrap('page', async () => menu.refresh());
    const menu = cache.wrap('menu', async () => page());
    await expect(page()).rejects.toMatchObject({ code: 'CACHE_RECURSION' });
  });

  test('a signal ends the wait, and the load goes on for the others', async () => {
    const loads = gatedOrigin();
    const get = setup().cache.wrap('get', loads.origin);
    const controller = new AbortController();
    const [impatient, patient] = [get.withSignal(controller.signal)(), get()];
    const run = await loads.run(0);
    const reason = new Error('gone');
    controller.abort(reason);
    await expect(impatient).rejects.toBe(reason);
    await expect(get.withSignal(controller.signal).invalidate()).rejects.toBe(reason);
    run.finish('value');
    expect([await patient, await get.peek()]).toEqual(['value', 'value']);
  });

  test('a function that awaits its own key gets an error', async () => {
    const { cache } = setup();
    const get = cache.wrap('get', async (id) => get(id));
    await expect(get(1)).rejects.toMatchObject({ name: 'CacheError', code: 'CACHE_RECURSION' });
  });

  test('two loads that await each other get an error', async () => {
    const { cache } = setup();
    const bothRunning = gate();
    let running = 0;
    const get = cache.wrap('get', async (side) => {
      if (++running === 2) bothRunning.open();
      await bothRunning.promise;
      return get(-side);
    });
    const outcomes = await Promise.allSettled([get(1), get(-1)]);
    expect(outcomes.map(({ reason }) => reason.code)).toEqual([
      'CACHE_RECURSION',
      'CACHE_RECURSION',
    ]);
  });

  test('recursion on other keys works, and so does a call that outlives the load', async () => {
    const { cache } = setup();
    const fib = cache.wrap('fib', async (n) => {
      const parts = n < 2 ? [n] : await Promise.all([fib(n - 1), fib(n - 2)]);
      return parts.reduce((sum, part) => sum + part);
    });
    expect([await fib(15), fib.stats().loads]).toEqual([610, 16]);

    const loaded = gate();
    let later;
    const get = cache.wrap('get', async () => {
      later = loaded.promise.then(() => get());
      return 'value';
    });
    await get();
    loaded.open();
    expect(await later).toBe('value');
  });

  test('closing the pool drains a load, and later calls are refused', async () => {
    const { cache, pool } = setup();
    const loads = gatedOrigin();
    const inner = cache.wrap('inner', async () => 'inner');
    const get = cache.wrap('get', async () => [await loads.origin(), await inner()]);
    const call = get();
    const run = await loads.run(0);
    const closed = pool.close();
    run.finish('outer');
    expect(await call).toEqual(['outer', 'inner']);
    await closed;
    expect(get.stats().errors).toBe(0);
    for (const refused of [get, get.invalidate, get.clear, get.refresh, get.peek]) {
      await expect(refused()).rejects.toMatchObject({ code: 'CLIENT_CLOSED' });
    }
  });
});
