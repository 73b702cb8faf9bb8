// npm run bench [-- name...]: runs the named comparisons, or all, and prints Markdown tables.
// A run of all of them also rewrites the figures in docs/performance.md and the README.
import { provideServers } from '../test/support/provide.js';
import { thisMachine } from '../test/support/provisioning.js';
import { describeMachine } from './harness/machine.js';
import { writeFigures } from './harness/page.js';
import { installPeers } from './harness/peers.js';
import { markdown } from './harness/report.js';

const SUITES = ['cache', 'lock', 'http', 'database', 'log'];

const names = process.argv.length > 2 ? process.argv.slice(2) : SUITES;
const unknown = names.find((name) => !SUITES.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${SUITES.join(', ')}`);
  process.exit(2);
}

installPeers();
const servers = await provideServers(thisMachine(), [], console.error);
try {
  const machine = await describeMachine();
  console.log(machine);
  const suites = {};
  for (const [index, name] of names.entries()) {
    console.error(`\n== ${name} (${index + 1} of ${names.length})`);
    suites[name] = await (await import(`./${name}/suite.js`)).default();
    console.log(`\n${markdown(suites[name])}`);
    for (const { miss } of suites[name].cases) if (miss) console.error(`Missed: ${miss}`);
  }
  if (SUITES.every((name) => name in suites)) await writeFigures(machine, suites);
} finally {
  await servers.dispose();
}
