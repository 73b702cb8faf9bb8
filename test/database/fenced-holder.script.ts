import { once } from 'node:events';
import { sql } from 'kysely';
import { Database } from 'plinthkit/database';
import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';

const [url, redisUrl, prefix, pauseAt] = process.argv.slice(2);
const db = new Database({ url });
const lock = await new DistributedLock(new RedisPool({ url: redisUrl }), {
  prefix,
  ttl: '500ms',
}).acquire('job');

async function pause(place) {
  if (place !== pauseAt) return;
  process.send('paused');
  await once(process, 'message');
}

// It never looks at lock.signal: only the database can stop it.
await pause('before');
const session = db.fencedBy(lock).session(async (tx) => {
  await sql`insert into notes values ('stale')`.execute(tx);
  await pause('inside');
});
process.send(
  await session.then(
    () => 'committed',
    (error) => error.code,
  ),
);
