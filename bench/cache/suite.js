import { compare, measureOnce } from '../harness/compare.js';
import { against, best, compared, heapNote } from '../harness/report.js';
import { withCustomers } from '../harness/schema.js';
import { contenders as pageContenders, ROWS } from './pages.js';

const contenders = new URL('contenders.js', import.meta.url);
const pages = new URL('pages.js', import.meta.url);
const DEDUPE = 'async-cache-dedupe';
const WITH_DATES = 'async-cache-dedupe with superjson';
const PEERS = [DEDUPE, WITH_DATES, 'bentocache'];
const INDEXED = 'plinthkit, tags and maxEntries';
const [COPYING, SHARING, MEMORY] = [
  'plinthkit, local',
  'plinthkit, shareDates',
  'bentocache, memory',
];
const BARE = 'GET and JSON.parse';
const CUSTOMERS = `select id, 'Customer ' || id as name, id || '@example.com' as email, true as active,
    repeat('n', 820) as notes, now() - id * interval '1 day' as created_at, now() as updated_at
  from generate_series(0, ${ROWS - 1}) id`;

const measure = (title, names, parameters, timing) =>
  compare(title, contenders, names, parameters, timing);

/** The kit's `name` beside the best of the peers. */
const rate = (title, results, name, peers, atLeast, headline) =>
  compared(title, results[name].perSecond, best(results, peers), { atLeast, headline });

async function hits() {
  const row = await measure('row hits', ['plinthkit', INDEXED, ...PEERS], { callers: 64 });
  const list = await measure('list hits', ['plinthkit', ...PEERS], { callers: 64, value: 'list' });
  const one = await measure(
    'hits, 1 caller',
    ['plinthkit', BARE],
    { callers: 1 },
    { starts: 7, each: 100, warmUp: 3000 },
  );
  const table = await measure(
    '10,000 rows',
    ['plinthkit', BARE, WITH_DATES],
    { callers: 1, value: 'table', keys: 1, cpu: true },
    { starts: 3, each: 300 },
  );
  return [
    rate('row hits/s', row, 'plinthkit', PEERS, 1.6, 'Cache hits/s, 64 callers'),
    rate('row hits/s with a tag and `maxEntries`', row, INDEXED, PEERS, 1.1),
    rate('list hits/s', list, 'plinthkit', PEERS, 0.75),
    rate('row hits/s, 1 caller', one, 'plinthkit', [BARE], 0.8),
    compared(
      'ms of CPU for a hit of 10,000 rows',
      table.plinthkit.cpu,
      against(table, [BARE, WITH_DATES], 'cpu'),
      {
        lessIsBetter: true,
      },
    ),
  ];
}

async function localHits() {
  const inMemory = { callers: 64, clockEvery: 50 };
  const row = await measure('local row hits', [COPYING, SHARING, MEMORY], inMemory);
  const list = await measure('local list hits', [SHARING, COPYING, MEMORY], {
    ...inMemory,
    value: 'list',
  });
  return [
    rate('`local` row hits/s', row, COPYING, [MEMORY], 3),
    rate('`local` row hits/s with `shareDates`', row, SHARING, [MEMORY]),
    rate('`local` list hits/s', list, COPYING, [MEMORY]),
    rate('`local` list hits/s with `shareDates`', list, SHARING, [MEMORY], 5),
  ];
}

async function misses() {
  const single = await measure('misses', ['plinthkit', ...PEERS], { callers: 64, misses: true });
  const names = Object.keys(pageContenders);
  const paged = await withCustomers(CUSTOMERS, (schema) =>
    compare('cold pages', pages, names, { schema }, { starts: 3, each: 300, warmUp: 2000 }),
  );
  return [
    rate('misses/s', single, 'plinthkit', [DEDUPE, WITH_DATES], 0, 'Cache misses/s, 64 callers'),
    rate('misses/s, beside bentocache', single, 'plinthkit', ['bentocache'], 1),
    compared(
      'pages/s of 100 cold keys, `wrapMany`',
      paged.plinthkit.perSecond,
      best(paged, names.slice(1)),
    ),
  ];
}

export default async function run() {
  const cases = [...(await hits()), ...(await localHits()), ...(await misses())];
  const heap = await measureOnce('a million distinct keys', contenders, 'plinthkit, heap', {
    total: 1_000_000,
  });
  return { cases, notes: [heapNote('Live heap after each 200,000 distinct keys', heap)] };
}
