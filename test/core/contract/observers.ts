import { sql } from 'kysely';
import { vi } from 'vitest';
import * as z from 'zod';
import { Alarm } from '../../../src/core/alarm.js';
import { uniqueName, until } from '../../support/index.js';
import { heard } from './clients.js';

const HOUR = 3_600_000;
const PAST_WARNING_LIMIT = 11_000;

const realNow = performance.now.bind(performance);
let skipped = 0;

/** What a client does, as data: its results, its traffic, whom it warns and how long it would wait. */
export async function observe(row, client, world) {
  skipped += PAST_WARNING_LIMIT;
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + skipped);
  const timers = vi.spyOn(globalThis, 'setTimeout');
  const random = vi.spyOn(Math, 'random').mockReturnValue(0.5);
  heard.length = 0;
  Alarm.delays.length = 0;
  try {
    const seen = await observers[row.name](client, world);
    const waits = [...timers.mock.calls.map(([, delay]) => delay), ...Alarm.delays].map(inHours);
    const deadlines = new Set(waits.filter((hours) => hours > 0 && hours < 100));
    return { ...seen, deadlines, heard: [...heard] };
  } finally {
    timers.mockRestore();
    random.mockRestore();
  }
}

const inHours = (milliseconds) => Math.round((2 * milliseconds) / HOUR) / 2;

async function outcome(work) {
  try {
    return await work();
  } catch (error) {
    return error.code ?? error.message;
  }
}

async function storedKeys(admin, pattern) {
  const keys = (await admin.keys(pattern)).sort();
  return Promise.all(keys.map(async (key) => [key, inHours(await admin.pttl(key)) + 0]));
}

const observers = {
  async AppSettings(client) {
    const adding = (fields) => outcome(() => client.extend(fields).example());
    const { URL: url, ...values } = client.load();
    return {
      values: { ...values, url: url?.reveal() },
      list: await adding({ LIST: z.array(z.string()) }),
      lowerCase: await adding({ lower: z.string() }),
    };
  },

  async RedisPool(client, { admin, proxy }) {
    await admin.rpush('list', 'item');
    await client.use((redis) => Promise.all([redis.ping(), redis.blpop('list', 0)]));
    proxy.cut();
    await until(() => heard.length > 0);
    // Lets the dedicated connection notice the cut too.
    await until(() => client.dedicated((redis) => redis.ping()));
    return {};
  },

  async RedisLRU(client, { admin }) {
    await admin.flushall();
    const cached = client.wrap('observed', async (id) => ({ id }));
    await cached.refresh(1);
    const result = await cached.refresh(2);
    const entries = await storedKeys(admin, '*:e:*');
    await client.with({ maxValueSize: 1 }).wrap('too large', async () => 'warned about')();
    return { entries, frozen: Object.isFrozen(result) };
  },

  async DistributedLock(client, { admin, proxy }) {
    const key = uniqueName();
    const atOnce = client.noWait();
    const first = await atOnce.acquire(key);
    const [[stored, lease]] = await storedKeys(admin, `*${key}`);
    const others = [await atOnce.tryAcquire(key), await atOnce.tryAcquire(key)].filter(Boolean);
    await Promise.all([first, ...others].map((lock) => lock.release()));

    const blocker = await atOnce.permits(9).acquire(key);
    const mentions = () => proxy.sent.split(key).length;
    const before = mentions();
    await atOnce.tryAcquire(key);
    const attempts = mentions() - before;
    const { code, canRetry, details, message } = await client.acquire(key).catch((error) => error);
    await blocker.release();

    const unreleasable = await atOnce.wait().acquire(key);
    await admin.multi().del(stored).hset(stored, 'of', 'the wrong type').exec();
    await unreleasable.release();
    await admin.del(stored);

    const refusal = { code, canRetry, details, message: message.replace(key, '') };
    return { stored: stored.replace(key, ''), lease, others: others.length, attempts, refusal };
  },

  async HTTPSession(client, { urls, requests }) {
    requests.length = 0;
    const results = [];
    for (const url of ['404', '503', '302', 'large', 'hang-up', urls.otherOrigin]) {
      results.push(await outcome(async () => (await client.get(url))?.status));
    }
    return { results, requests: [...requests] };
  },

  async Database(client) {
    const unstopped = client.signal(new AbortController().signal);
    const mode = sql`select current_setting('transaction_isolation') as isolation,
      current_setting('transaction_read_only') as "readOnly"`;
    const conflict = sql`do $$ begin raise serialization_failure; end $$`;
    let tries = 0;
    // The pool has one connection, so the second session waits for it.
    const [{ rows }] = await Promise.all([
      unstopped.session((tx) => {
        client.afterCommit(() => Promise.reject(new Error('warned about')));
        return mode.execute(tx);
      }),
      outcome(() => unstopped.session((tx) => ++tries && conflict.execute(tx))),
    ]);
    return { rows, tries, signal: await outcome(() => client.session(() => 'not aborted')) };
  },
};
