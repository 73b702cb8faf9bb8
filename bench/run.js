// npm run bench [-- name...]: runs the named comparisons, or all, and prints Markdown tables.
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { provideServers } from '../test/support/provide.js';
import { thisMachine } from '../test/support/provisioning.js';

const SUITES = ['cache', 'lock', 'http', 'database'];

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

const servers = await provideServers(thisMachine(), console.error);
try {
  const memory = Math.round(totalmem() / 2 ** 30);
  console.log(`Node ${process.version}, ${cpus().length} x ${cpus()[0].model}, ${memory} GiB`);
  for (const name of names) await (await import(`./${name}/suite.js`)).default();
} finally {
  await servers.dispose();
}
