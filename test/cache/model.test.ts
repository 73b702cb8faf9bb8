import fc from 'fast-check';
import { expect, test } from 'vitest';
import { gate } from '../support/index.js';
import { onEveryBackend } from './helpers.js';

const KEYS = 3;
const tagOf = (key) => `tag:${key % 2}`;
const turn = () => new Promise(setImmediate);

const step = fc.record({
  action: fc.constantFrom(
    ...['call', 'call', 'call', 'finish', 'finish', 'fail', 'settle'],
    ...['invalidate', 'tag', 'clear', 'refresh'],
  ),
  process: fc.nat(1),
  key: fc.nat(KEYS - 1),
  pick: fc.nat(),
});

const shapes = {
  plain: {},
  bounded: { maxEntries: 2 },
  stale: { ttl: 1, staleWhileRevalidate: '1m', staleIfError: '1m' },
};

/**
 * The model is a table of revisions. A load reads its row when it starts and finishes when the
 * script says so. `floor` is the newest revision whose invalidation has resolved, and no call may
 * get anything below the floor that stood when it began.
 */
async function play(caches, name, script) {
  const rows = Array(KEYS).fill(0);
  const floor = Array(KEYS).fill(0);
  const unfinished = [];
  const pending = [];
  const violations = [];
  let answers = 0;
  let draining = false;
  const failure = new Error('origin down');

  const origin = async (key) => {
    const revision = rows[key];
    const finished = gate();
    if (!draining) unfinished.push(finished);
    if (!draining) await finished.promise;
    return revision;
  };
  const gets = caches.map((cache) => cache.wrap(name, origin, { tags: (key) => [tagOf(key)] }));
  const unlessFailure = (error) => error === failure || violations.push(error);

  const call = (get, key) => {
    const least = floor[key];
    const check = (got) => {
      answers++;
      if (got < least) violations.push({ key, least, got });
    };
    pending.push(get(key).then(check, unlessFailure));
  };
  const change = (keys, invalidate) => {
    const revisions = keys.map((key) => ++rows[key]);
    const raise = () => {
      for (const [index, key] of keys.entries())
        floor[key] = Math.max(floor[key], revisions[index]);
      for (const get of gets) call(get, keys[0]);
    };
    pending.push(invalidate().then(raise, unlessFailure));
  };

  const all = rows.map((_, key) => key);
  for (const { action, process, key, pick } of script) {
    const get = gets[process];
    if (action === 'call') call(get, key);
    if (action === 'invalidate') change([key], () => get.invalidate(key));
    if (action === 'refresh') change([key], () => get.refresh(key));
    if (action === 'clear') change(all, () => get.clear());
    if (action === 'tag') {
      const tagged = all.filter((one) => tagOf(one) === tagOf(key));
      change(tagged, () => caches[process].invalidateTags(tagOf(key)));
    }
    if (action === 'finish' || action === 'fail') {
      const [load] = unfinished.splice(pick % (unfinished.length || 1), 1);
      if (action === 'finish') load?.open();
      else load?.fail(failure);
    }
    if (action === 'settle') await get.peek(key);
    else if (pick % 2) await turn();
  }

  draining = true;
  for (const load of unfinished) load.open();
  while (pending.length > 0) await pending.shift();
  for (const key of all) call(gets[0], key);
  await Promise.all(pending);
  expect(violations).toEqual([]);
  expect(answers).toBeGreaterThanOrEqual(KEYS);
}

onEveryBackend((setup) => {
  test.each(Object.entries(shapes))(
    'no call gets an invalidated value: %s',
    async (_name, shape) => {
      const { cache, other } = setup(shape);
      let round = 0;
      await fc.assert(
        fc.asyncProperty(fc.array(step, { minLength: 40, maxLength: 80 }), (script) =>
          play([cache, other], `round${round++}`, script),
        ),
        { seed: 20_261_221, numRuns: 20, endOnFailure: true },
      );
    },
  );
});
