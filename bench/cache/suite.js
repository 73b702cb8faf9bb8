import { compare, measureOnce } from '../harness/compare.js';
import { best, compared, heapNote } from '../harness/report.js';

const contenders = new URL('contenders.js', import.meta.url);
const PEERS = ['async-cache-dedupe', 'bentocache'];
const INDEXED = 'plinthkit, tags and maxEntries';
const BARE = 'GET and JSON.parse';

export default async function run() {
  const measure = (title, names, parameters, timing) =>
    compare(title, contenders, names, parameters, timing);
  const many = await measure('hits, 64 callers', ['plinthkit', INDEXED, ...PEERS], { callers: 64 });
  const one = await measure(
    'hits, 1 caller',
    ['plinthkit', BARE],
    { callers: 1 },
    { starts: 7, each: 100, warmUp: 3000 },
  );
  const local = await measure('local hits', ['plinthkit, local', 'bentocache, memory'], {
    callers: 1,
    clockEvery: 1000,
  });
  const misses = await measure('misses, 64 callers', ['plinthkit', ...PEERS], {
    callers: 64,
    misses: true,
  });
  const heap = await measureOnce('a million distinct keys', contenders, 'plinthkit, heap', {
    total: 1_000_000,
  });

  const cases = [
    compared('hits/s, 64 callers', many.plinthkit.perSecond, best(many, PEERS), { atLeast: 1.6 }),
    compared('the same with a tag and `maxEntries`', many[INDEXED].perSecond, best(many, PEERS), {
      atLeast: 1,
    }),
    compared('hits/s, 1 caller', one.plinthkit.perSecond, best(one, [BARE]), { atLeast: 0.8 }),
    compared(
      '`local` hits/s',
      local['plinthkit, local'].perSecond,
      best(local, ['bentocache, memory']),
      { atLeast: 10 },
    ),
    compared('misses/s, 64 callers', misses.plinthkit.perSecond, best(misses, PEERS)),
  ];
  return { cases, notes: [heapNote('Live heap after each 200,000 distinct keys', heap)] };
}
