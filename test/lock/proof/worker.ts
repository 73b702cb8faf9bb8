// Adds one to a number in a file, again and again, under the lock. Only the lock protects it.
import { appendFileSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { DistributedLock, LockError } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';

const [url, prefix, directory] = process.argv.slice(2);
const redis = new RedisPool({ url, logger: { warn() {} } });
const locks = new DistributedLock(redis, { prefix, ttl: '1500ms' }).wait({ timeout: '30s' });

// This clock is the same in all processes, and the file outlives a kill.
const clock = () => Number(process.hrtime.bigint() / 1000n);
const record = (event) =>
  appendFileSync(`${directory}/history`, `${JSON.stringify({ pid: process.pid, ...event })}\n`);

let pause;
let resume;
let stopping = false;
process.on('message', (message) => {
  if (message === 'pause') pause = new Promise((resolve) => (resume = resolve));
  if (message === 'resume') resume();
  if (message === 'stop') stopping = true;
});

/** The time is read first, so the lock was valid at that time too. */
function stillHeld(lock) {
  const at = clock();
  const { held, token } = lock;
  if (held) record({ token, at });
  return held;
}

async function increment(lock) {
  if (!stillHeld(lock)) return;
  const read = Number(readFileSync(`${directory}/counter`, 'utf8'));
  if (pause) {
    process.send({ paused: true });
    await pause;
    pause = undefined;
    process.send({ resumed: true, held: lock.held, aborted: lock.signal.aborted });
  }
  await sleep(1);
  writeFileSync(`${directory}/${process.pid}`, `${read + 1}`);
  if (!stillHeld(lock)) return;
  renameSync(`${directory}/${process.pid}`, `${directory}/counter`);
  record({ token: lock.token, wrote: read + 1 });
}

process.send({ ready: true });
while (!stopping) {
  await locks.run('counter', increment).catch((error) => {
    if (!(error instanceof LockError)) throw error;
    record({ failed: error.code });
  });
}
await redis.close();
process.disconnect();
