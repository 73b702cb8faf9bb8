import { compare } from '../harness/compare.js';
import { against, compared } from '../harness/report.js';

const contenders = new URL('contenders.js', import.meta.url);
const PEERS = ['pino with redact', 'pino without redact'];
const CASES = [
  ['µs of CPU for a line with a request object', { kind: 'plain' }, PEERS],
  ["µs of CPU for a line with Node's own request", { kind: 'node' }, PEERS],
  [
    'µs of CPU for a line to a file',
    { kind: 'plain', toFile: true },
    [...PEERS, 'buffered pino with redact'],
    'µs of CPU for a log line to a file',
  ],
];

export default async function run() {
  const cases = [];
  for (const [title, parameters, peers, headline] of CASES) {
    const names = ['plinthkit', ...peers];
    const results = await compare(title, contenders, names, parameters, { starts: 3 });
    const peer = against(results, peers, 'microseconds');
    cases.push(compared(title, results.plinthkit.microseconds, peer, { atMost: 1.5, headline }));
  }
  return { cases };
}
