import { setTimeout as sleep } from 'node:timers/promises';
import { connected, kit, redlock } from '../libraries/locks.js';

const TTL = 3000;

export const libraries = [redlock, kit];

async function takenLock(library, scope) {
  const { url } = await scope.redis();
  await (await connected(library, scope, url)).acquire();
  const error = await (await connected(library, scope, url)).acquire().catch((error) => error);
  return error.attempts ? `${error.attempts.length - 1} retries` : `\`${error.code}\` at once`;
}

async function forgottenRelease(library, scope) {
  const { url } = await scope.redis();
  const other = await connected(library, scope, url);
  await (await connected(library, scope, url, { ttl: TTL })).acquire();
  // This orders no race: the passing of the lease is what the check is about.
  await sleep(TTL + 200);
  return (await other.tryAcquire()) ? 'expires' : 'keeps renewing';
}

export const checks = [
  { title: 'A taken lock, by default', promised: '`LOCK_TAKEN` at once', run: takenLock },
  { title: '`acquire` with no release', promised: 'keeps renewing', run: forgottenRelease },
];
