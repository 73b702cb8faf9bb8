import { setTimeout as sleep } from 'node:timers/promises';
import { gate, until } from '../../../test/support/index.js';
import { connected, kit, redlock } from '../libraries/locks.js';

export const libraries = [redlock, kit];

async function oneServerDown(library, scope) {
  const servers = [await scope.redis(), await scope.redis(), await scope.redis()];
  await servers[0].stop();
  const lock = library.open(
    scope,
    servers.map(({ url }) => url),
  );
  return lock.acquire().then(
    () => 'still locks',
    ({ code }) => `\`${code}\``,
  );
}

async function newcomerAndWaiter(library, scope) {
  const { url } = await scope.redis();
  const link = await scope.proxy(url);
  const holder = await connected(library, scope, url);
  const waiter = await connected(library, scope, link.url);
  const newcomer = await connected(library, scope, url);

  const held = await holder.acquire();
  const waiting = waiter.wait();
  await until(waiter.isWaiting);
  // The release and the newcomer both come before the waiter's next request.
  link.hold('requests');
  await held.release();
  const taken = await newcomer.tryAcquire();

  link.release();
  await taken?.release();
  await (await waiting).release();
  return taken ? 'a newcomer' : 'the first waiter';
}

async function fencingToken(library, scope) {
  const lock = await connected(library, scope, (await scope.redis()).url);
  const first = await lock.acquire();
  await first.release();
  const second = await lock.acquire();
  await second.release();
  return typeof second.token === 'number' && second.token > first.token ? 'yes' : 'no';
}

const silentRedis = (options) => async (library, scope) => {
  const { url } = await scope.redis();
  const link = await scope.proxy(url);
  const holder = await connected(library, scope, link.url, { ttl: 3000, ...options });
  const successor = await connected(library, scope, url);
  const started = gate();
  const neverEnds = new Promise(() => {});
  holder
    .run((signal) => {
      started.open(signal);
      return neverEnds;
    })
    .catch(started.fail);

  const signal = await started.promise;
  link.hold();
  const taken = await successor.wait();
  // Both are in one process, so the holder's timers that are already due get their turn first.
  await sleep(1);
  const { aborted } = signal;
  await taken.release();
  return aborted ? 'yes' : 'no';
};

export const checks = [
  {
    title: 'One of three independent servers is down',
    promised: '`LOCK_UNAVAILABLE`',
    run: oneServerDown,
  },
  {
    title: 'Just after a release, the lock can go to',
    promised: 'the first waiter',
    run: newcomerAndWaiter,
  },
  { title: 'Gives a fencing token', promised: 'yes', run: fencingToken },
  {
    title: 'When Redis stops answering, the holder is told before another caller gets the lock',
    promised: 'yes',
    run: silentRedis({}),
  },
  {
    title: "The same, with redlock's `driftFactor`, `retryCount` and `commandTimeout` tuned",
    promised: 'yes',
    run: silentRedis({ tuned: true }),
  },
];
