import assert from 'node:assert/strict';
import { gate, startScript, until } from '../../../test/support/index.js';
import { caches } from '../libraries/caches.js';

export const libraries = caches;
export const rowPerLibrary = true;

async function invalidationDuringLoad(library, scope) {
  const { url } = await scope.redis();
  const [hasRead, mayReturn] = [gate(), gate()];
  let row = 'old value';
  async function load() {
    const value = row;
    hasRead.open();
    await mayReturn.promise;
    return value;
  }
  // One instance does it all, which is the easiest case: it could know of its own load.
  const cache = library.open(scope, url, load, { ttl: 60_000 });

  const slowCall = cache.get();
  await hasRead.promise;
  row = 'new value';
  await cache.invalidate();
  // bentocache compares milliseconds, so a load that ends in the same one would be a matter of luck.
  const invalidatedAt = Date.now();
  await until(() => Date.now() > invalidatedAt);
  mayReturn.open();
  await slowCall;

  return cache.get();
}

async function coldKey({ label }, scope, processes) {
  const { url } = await scope.redis();
  const tell = (message) => {
    for (const one of processes) one.send(message);
  };
  const hear = (type) => Promise.all(processes.map((one) => one.next((m) => m.type === type)));

  tell({ type: 'ask', label, url });
  // No load may end before all four processes have found the key cold.
  await hear('missed');
  tell({ type: 'finish' });
  const answers = await hear('answered');
  for (const { value } of answers) assert.equal(value, 'value');
  return `${answers.reduce((sum, { runs }) => sum + runs, 0)}`;
}

/** The four processes serve every library, since starting them takes longer than a race. */
export async function setUp(scope) {
  const file = new URL('../cold-key-process.js', import.meta.url);
  const processes = Array.from({ length: 4 }, () => scope.keep(startScript(file)));
  await Promise.all(processes.map((one) => one.next()));
  return processes;
}

export const checks = [
  { title: 'Race 1: a later call gets', promised: 'new value', run: invalidationDuringLoad },
  { title: 'Race 2: loader runs', promised: '1', run: coldKey },
];
