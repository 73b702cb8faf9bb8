import { sql } from 'kysely';
import { Database, DistributedLock, HTTPSession, RedisLRU, RedisPool } from 'plinthkit';
import { plainDelay } from 'plinthkit/http';
import { codeOf, quiet, runChecks, uniqueId } from './checks.mjs';
import { cacheTwice, contend, inSessions, select } from './client-checks.mjs';
import { witness } from './http-checks.mjs';

const STEP = 10_000;
const STEPS = 200;
// Taken before the fake ones are installed.
const { setTimeout } = globalThis;
const realPause = () => new Promise((resolve) => setTimeout(resolve, 5));

/** Finds what fake timers move. `clock` has `install`, `advance(milliseconds)` and `restore`. */
export function checkTimers({ url, redisUrl, databaseUrl }, clock) {
  const faked = (check) => async () => {
    clock.install();
    try {
      return await check();
    } finally {
      clock.restore();
    }
  };

  /** Moves the clock on, with time for I/O between the steps, until `work` has ended. */
  async function advanced(work) {
    let outcome = 'still waits';
    let ended = false;
    codeOf(work).then((value) => {
      [outcome, ended] = [value, true];
    });
    for (let step = 0; step < STEPS && !ended; step++) {
      await realPause();
      await clock.advance(STEP);
    }
    return outcome;
  }

  const pool = (address) => new RedisPool({ url: address, logger: quiet, commandTimeout: '1h' });
  const cacheOn = (address) => new RedisLRU(pool(address), { ttl: '1m', logger: quiet });
  const locksOn = (address) => new DistributedLock(pool(address), { ttl: '2h', logger: quiet });
  const api = () => new HTTPSession({ baseUrl: url, logger: quiet, timeout: '1h' });

  async function expires(cache) {
    let runs = 0;
    const load = cache.prefix(uniqueId()).wrap('runs', async () => ++runs);
    await load();
    await load();
    await clock.advance(61_000);
    return (await load()) === 2;
  }

  async function waitForLock(locks) {
    const key = uniqueId();
    const held = await locks.acquire(key);
    const controller = new AbortController();
    const { signal } = controller;
    const outcome = await advanced(locks.wait({ timeout: '1m' }).acquire(key, { signal }));
    controller.abort();
    await held.release();
    return outcome;
  }

  const checks = {
    // These need no time to pass.
    memory: async () => [
      await cacheTwice(cacheOn('memory://')),
      await contend(locksOn('memory://')),
    ],
    redis: async () => [await cacheTwice(cacheOn(redisUrl)), await contend(locksOn(redisUrl))],
    pipeline: () => pool(redisUrl).use((client) => client.pipeline().echo('a').exec()),
    async queued() {
      const single = api().concurrency(1);
      return Promise.all([1, 2].map(async () => (await single.get('/')).status));
    },
    database: () => inSessions(new Database({ url: databaseUrl })),
    async http() {
      const session = api();
      const answers = [];
      for (const path of ['/', '/gzip', '/redirect']) {
        answers.push(await (await session.get(path)).text());
      }
      for await (const chunk of await session.stream('/')) answers.push(`${Buffer.from(chunk)}`);
      return answers;
    },

    memoryTtl: () => expires(cacheOn('memory://')),
    redisTtl: () => expires(cacheOn(redisUrl)),
    memoryLockWait: () => waitForLock(locksOn('memory://')),
    async redisLockWait() {
      const outcome = await waitForLock(locksOn(redisUrl));
      // The last step of the clock may overtake an answer that is on its way.
      return outcome === 'LOCK_UNAVAILABLE' ? 'LOCK_TIMEOUT' : outcome;
    },
    commandTimeout: () =>
      advanced(
        pool(redisUrl)
          .commandTimeout('1m')
          .dedicated((client) => client.wait(1, 5000)),
      ),
    backoff() {
      const patient = api().retry({ backoff: plainDelay('1m') });
      return advanced(patient.get('/flaky', { query: { id: uniqueId() } }).then((r) => r.status));
    },
    async httpTimeout() {
      const id = uniqueId();
      const call = api().post('/stall', { query: { id }, timeout: '1m' });
      await witness(url).fact(`arrived ${id}`);
      return advanced(call);
    },
    async statementTimeout() {
      const db = new Database({ url: databaseUrl, statementTimeout: '1m', logger: quiet });
      await select(db.query, sql`1`);
      return advanced(select(db.query, sql`pg_sleep(5)`));
    },
  };
  return runChecks(
    Object.fromEntries(Object.entries(checks).map(([name, check]) => [name, faked(check)])),
  );
}
