// One of the four processes that ask for a cold key. It does one race for each 'ask' message.
import { gate, until } from '../../test/support/index.js';
import { caches } from './libraries/caches.js';
import { inScope } from './scope.js';

let finish;

async function ask({ label, url }, scope) {
  finish = gate();
  let runs = 0;
  async function load() {
    runs++;
    await finish.promise;
    return 'value';
  }
  const cache = caches.find((one) => one.label === label).open(scope, url, load, { ttl: 60_000 });
  const answer = cache.get();
  // A process that waits for another's load never runs its loader, so the cache has to tell.
  await until(() => runs > 0 || cache.hasMissed?.());
  process.send({ type: 'missed' });
  return { value: await answer, runs };
}

process.on('message', async (message) => {
  if (message.type === 'finish') return finish.open();
  const result = await inScope((scope) => ask(message, scope));
  process.send({ type: 'answered', ...result });
});
process.send({ type: 'ready' });
