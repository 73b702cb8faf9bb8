// Imports the kit and builds every client and variant, then prints the I/O that this started.
import { createHook } from 'node:async_hooks';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';

const NETWORK_OR_CHILD = /TCP|UDP|TLS|GETADDRINFO|QUERY|PIPECONNECT|PROCESS|WORKER|Timeout/;
const urls = JSON.parse(process.argv[2]);
const started = [];
let importing = true;

// Importing reads source files, so in that phase only an env file counts.
for (const name of ['openSync', 'readFileSync', 'statSync', 'existsSync', 'mkdirSync']) {
  const original = fs[name];
  fs[name] = (path, ...rest) => {
    if (!importing || `${path}`.endsWith('.env')) started.push(`${name} ${path}`);
    return original(path, ...rest);
  };
}
syncBuiltinESMExports();
const hook = createHook({
  init(_id, type) {
    if (NETWORK_OR_CHILD.test(type) || (!importing && type.startsWith('FS'))) started.push(type);
  },
}).enable();

const { Database } = await import('plinthkit');
const { build, clients, stepsOf } = await import('./clients.js');
importing = false;

for (const row of clients) {
  const { client } = row.open({ url: urls[row.server] });
  for (const step of stepsOf(row)) build(row, client, step, urls);
}
new Database({ url: 'pglite://memory' }).query.selectFrom('table');

process.once('beforeExit', () => {
  hook.disable();
  console.log(JSON.stringify(started));
});
