import { compare, measureOnce, startChild } from '../harness/compare.js';
import { best, compared, heapNote, table } from '../harness/report.js';

const contenders = new URL('contenders.js', import.meta.url);
const overload = new URL('overload.js', import.meta.url);
const PEERS = ['ky', 'got', 'axios'];

export default async function run() {
  const server = startChild(new URL('server.js', import.meta.url));
  try {
    const origin = await server.next();
    const names = ['plinthkit', 'undici.request', ...PEERS];
    const results = await compare(
      '32 callers',
      contenders,
      names,
      { origin },
      { starts: 4, warmUp: 2000 },
    );
    const heap = await measureOnce('200,000 requests', contenders, 'plinthkit, heap', {
      origin,
      total: 200_000,
    });

    const ours = results.plinthkit.perSecond;
    const cases = [
      compared('requests/s, against bare undici', ours, best(results, ['undici.request']), {
        atLeast: 0.9,
      }),
      compared('requests/s, against full clients', ours, best(results, PEERS), {
        atLeast: 3,
        headline: 'HTTP requests/s',
      }),
    ];
    const notes = [heapNote('Live heap after each 40,000 requests', heap), await overloadTable()];
    return { cases, notes };
  } finally {
    server.child.kill();
  }
}

async function overloadTable() {
  const rows = [];
  for (const load of [0.9, 1.3, 2, 5]) {
    for (const name of ['plinthkit', 'undici.Pool']) {
      const percent = `${Math.round(load * 100)}%`;
      const outcome = await measureOnce(`${name} at ${percent}`, overload, name, { load });
      rows.push([percent, name, outcome.successes.join(', '), outcome.unsent, outcome.inVain]);
    }
  }
  return table(['Load', 'Client', 'Successes in each second', 'Never sent', 'Sent in vain'], rows);
}
