// npm run bench [-- name...]: runs the named comparisons, or all, and prints Markdown tables.
// A run of all of them also rewrites the figures in docs/performance.md.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { provideServers } from '../test/support/provide.js';
import { thisMachine } from '../test/support/provisioning.js';
import { describeMachine } from './harness/machine.js';
import { writePage } from './harness/page.js';
import { markdown } from './harness/report.js';

const SUITES = ['cache', 'lock', 'http', 'database', 'log'];

const names = process.argv.length > 2 ? process.argv.slice(2) : SUITES;
const unknown = names.find((name) => !SUITES.includes(name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${SUITES.join(', ')}`);
  process.exit(2);
}

if (!existsSync(new URL('node_modules', import.meta.url))) {
  console.error('Installing the peers...');
  const options = { cwd: new URL('.', import.meta.url), shell: true, stdio: ['ignore', 2, 2] };
  if (spawnSync('npm ci --ignore-scripts --no-audit --no-fund', options).status !== 0)
    process.exit(1);
}

const servers = await provideServers(thisMachine(), [], console.error);
try {
  const machine = await describeMachine();
  console.log(machine);
  const suites = {};
  for (const [index, name] of names.entries()) {
    console.error(`\n== ${name} (${index + 1} of ${names.length})`);
    suites[name] = await (await import(`./${name}/suite.js`)).default();
    console.log(`\n${markdown(suites[name])}`);
  }
  if (SUITES.every((name) => name in suites)) await writePage(machine, suites);
} finally {
  await servers.dispose();
}
