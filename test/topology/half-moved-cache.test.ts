import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { counter, gatedOrigin, setupOn } from '../cache/helpers.js';
import { until } from '../support/index.js';
import { startReshardableCluster } from '../support/redis-slots.js';

let cluster;
let move;
beforeAll(async () => {
  cluster = await startReshardableCluster();
});
afterEach(async () => {
  await move?.finish();
  move = undefined;
  for (const server of cluster.servers) await server.command('FLUSHALL');
});
afterAll(() => cluster.dispose());

const setup = setupOn(() => ({ cluster: cluster.nodes }));
const tags = ['items'];

/** By the kind of key that has left: entry, lease, stamp or index. */
const splits = {
  'no key': /^$/,
  'entries and leases': /}:[el]:/,
  stamps: /}:s:/,
  'the stamp of the tag': /}:s:t:/,
  'all that a hit reads': /}:[es]:/,
  'every key': /./,
};

const ways = {
  invalidate: (_cache, get) => get.invalidate(),
  invalidateTags: (cache) => cache.invalidateTags('items'),
  clear: (_cache, get) => get.clear(),
};

/** Leaves the slot of the only shard in use half moved. */
async function split(leaving) {
  const keys = await Promise.all(cluster.servers.map((server) => server.command('KEYS', '*')));
  move = await cluster.beginMove(await cluster.slotOf(keys.flat()[0]));
  await move.moveKeys((key) => leaving.test(key));
}

/** Starts `work`, and ends the move once `work` has ended or has been refused `times` times. */
async function acrossTheEnd(work, times = 1) {
  const { TRYAGAIN } = await cluster.redirections();
  let ended = false;
  const result = work().finally(() => {
    ended = true;
  });
  result.catch(() => {});
  await until(async () => ended || (await cluster.redirections()).TRYAGAIN >= TRYAGAIN + times);
  await move.finish();
  return result;
}

describe.each(Object.entries(splits))('with %s on the new node', (_name, leaving) => {
  test('a call gets the stored value', async () => {
    const get = setup().cache.wrap('get', counter(), { tags });
    await get();
    await split(leaving);
    expect([await acrossTheEnd(get), await get(), get.stats().errors]).toEqual([1, 1, 0]);
  });

  test('a load that ends is stored, and shared with another process', async () => {
    const { cache, other } = setup();
    const loads = gatedOrigin();
    const [get, remote] = [cache, other].map((one) => one.wrap('get', loads.origin, { tags }));
    const loading = get();
    const run = await loads.run(0);
    await split(leaving);
    const results = await acrossTheEnd(() => {
      run.finish('value');
      return Promise.all([loading, remote()]);
    }, 2);
    expect([...results, await remote.peek(), loads.count]).toEqual(['value', 'value', 'value', 1]);
  });

  describe.each(Object.entries(ways))('%s', (_way, way) => {
    test('is never followed by the stored value, or by that of a load in flight', async () => {
      const { cache, other } = setup();
      const loads = gatedOrigin();
      const [get, remote] = [cache, other].map((one) => one.wrap('get', loads.origin, { tags }));
      const stored = get();
      (await loads.run(0)).finish('old');
      await stored;
      const refreshing = get.refresh();
      const oldRun = await loads.run(1);
      await split(leaving);

      const atOnce = await acrossTheEnd(() => way(other, remote).then(() => get.peek()));
      oldRun.finish('old');
      await refreshing;
      expect([atOnce, await get.peek(), await remote.peek()]).toEqual(Array(3).fill(undefined));
    });
  });
});

test('a move that outlasts the redirections of ioredis still costs one run', async () => {
  const { cache, other, warnings } = setup();
  const origin = counter();
  const [get, remote] = [cache, other].map((one) => one.wrap('get', origin, { tags }));
  await get();
  await split(splits.stamps);
  const results = await acrossTheEnd(() => Promise.all([get(), remote()]), 20);
  expect([results, warnings]).toEqual([[1, 1], []]);
});

test('a hit in mid-move counts as a use', async () => {
  const get = setup({ maxEntries: 2 }).cache.wrap('get', counter());
  await get('first');
  const keys = await Promise.all(cluster.servers.map((server) => server.command('KEYS', '*')));
  await get('second');
  move = await cluster.beginMove(await cluster.slotOf(keys.flat()[0]));
  await acrossTheEnd(() => get('first'));
  await get('third');
  expect([await get.peek('first'), await get.peek('second')]).toEqual([1, undefined]);
});

test('while a move is stuck, calls run the function and invalidations reject', async () => {
  const { cache } = setup();
  const origin = counter();
  const patient = cache.wrap('get', origin, { tags });
  const hasty = cache.timeout('200ms');
  const get = hasty.wrap('get', origin, { tags });
  await patient();
  await split(splits.stamps);
  expect(await get()).toBe(2);
  for (const way of Object.values(ways)) {
    await expect(way(hasty, get)).rejects.toMatchObject({ code: 'CACHE_UNAVAILABLE' });
  }
  await move.finish();
  await patient.invalidate();
  const fresh = await patient();
  expect([fresh > 2, await patient()]).toEqual([true, fresh]);
});
