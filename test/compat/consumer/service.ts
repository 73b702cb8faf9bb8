// A user's service on all five clients, compiled as .mts and .cts in both decorator modes.
// It reports what it saw, and closes none of the kit's clients.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { sql } from 'kysely';
import { RedisLRU } from 'plinthkit/cache';
import { Database, DatabaseError } from 'plinthkit/database';
import { HTTPSession, plainDelay } from 'plinthkit/http';
import { DistributedLock, LockError } from 'plinthkit/lock';
import { currentRequestId, withRequestId } from 'plinthkit/log';
import { RedisPool } from 'plinthkit/redis';
import {
  column,
  createTables,
  defineTable,
  dropTables,
  intId,
  json,
  Repository,
  type SchemaOf,
  timestamps,
} from 'plinthkit/repository';
import { AppSettings, secret } from 'plinthkit/settings';
import { subscribe } from 'plinthkit/telemetry';
import { z } from 'zod';

const env = new AppSettings({
  REDIS_URL: z.url(),
  DATABASE_URL: secret(z.string()),
  RETRIES: z.number().int(),
  REGION: z.string().nullable(),
}).load();
const NAME = `compat_${randomBytes(6).toString('hex')}`;

const items = defineTable(NAME, {
  id: intId(),
  name: column(z.string().min(1)).unique(),
  stock: column(z.int().default(0)),
  details: json(z.object({ tags: z.array(z.string()) })),
  ...timestamps(),
});

const redis = new RedisPool({ url: env.REDIS_URL });
const cache = new RedisLRU(redis, { ttl: '1m' }).prefix(NAME);
const locks = new DistributedLock(redis).prefix(NAME).wait({ timeout: '30s' });
const db = new Database<SchemaOf<typeof items>>({ url: env.DATABASE_URL.reveal() });
const repo = new Repository(db, items);

const add = (name: string) => repo.create({ name, details: { tags: [name] } });
const failure = (work: Promise<unknown>) => work.catch((error: unknown) => error);

class Shelf {
  loads = 0;

  @(cache.ttl('30s').cached('item', { tags: (id: number) => [`item:${id}`] }))
  async find(id: number) {
    this.loads++;
    return repo.getOrFail(id);
  }

  /** Loses updates unless the lock keeps callers apart. */
  @locks.locked((id: number) => `item:${id}`)
  async restock(id: number) {
    const { stock } = await repo.getOrFail(id);
    await db.session(async () => {
      await repo.update(id, { stock: stock + 1 });
      await cache.invalidateTags(`item:${id}`);
    });
  }
}

async function decorated() {
  const shelf = new Shelf();
  const { id } = await add('kettle');
  await shelf.find(id);
  const hit = await shelf.find(id);
  const before = { loads: shelf.loads, stock: hit.stock, isDate: hit.createdAt instanceof Date };
  await Promise.all(Array.from({ length: 5 }, () => shelf.restock(id)));
  const { stock, details } = await shelf.find(id);
  return { before, after: { loads: shelf.loads, stock, details } };
}

async function contention() {
  const first = await locks.acquire('door');
  const refused = await failure(locks.noWait().acquire('door'));
  const waiting = locks.run('door', async ({ token }) => ({
    firstHeld: first.held,
    laterToken: token > first.token,
  }));
  await first.release();
  return { refused: refused instanceof LockError && refused.code, ...(await waiting) };
}

async function retry() {
  const requestIds: unknown[] = [];
  const server = createServer((request, response) => {
    response.statusCode = requestIds.push(request.headers['x-request-id']) < 3 ? 503 : 200;
    response.end('{ "price": 12 }');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  let warnings = 0;
  const api = new HTTPSession({ baseUrl: `http://127.0.0.1:${port}` })
    .retry({ retries: env.RETRIES, backoff: plainDelay('1ms') })
    .statuses({ retry: [503] })
    .logger({ warn: () => void warnings++ });
  const { price } = await (await api.get('/price')).json(z.object({ price: z.number() }));
  server.close();
  return { price, requestIds, warned: warnings > 0 };
}

async function sessions() {
  const mine = new Error('Out of stock');
  const rolledBack = await failure(
    db.session(async () => {
      await add('s-undone');
      throw mine;
    }),
  );
  const nested = await db.session(async () => {
    await add('s-outer');
    await db.session(() => add('s-inner'));
    return failure(db.session(() => add('s-inner-undone').then(() => add('s-outer'))));
  });
  const rows = await repo.filter({ name: { startsWith: 's-' } }, { orderBy: 'name' });
  return {
    sameError: rolledBack === mine,
    nested: nested instanceof DatabaseError && nested.code,
    names: rows.map(({ name }) => name),
  };
}

const prepared = () =>
  db.prepared().session(async (tx) => {
    const doubles = [];
    for (const n of [1, 2, 3]) {
      const query = tx.selectNoFrom(sql<number>`${n}::int * 2`.as('twice'));
      doubles.push((await query.executeTakeFirstOrThrow()).twice);
    }
    const { rows } = await sql<{ runs: number }>`
      select (generic_plans + custom_plans)::int as runs
      from pg_prepared_statements where statement like '%"twice"%'`.execute(tx);
    return { doubles, statements: rows };
  });

async function ambient() {
  const statements = new Set<unknown>();
  const subscription = subscribe('database.statement', ({ requestId }) => {
    statements.add(requestId);
  });
  const load = cache.wrap('ambient', () =>
    locks.run('ambient', () => db.session(() => repo.count({}).then(currentRequestId))),
  );
  const inside = await withRequestId('request-1', () => load());
  subscription.close();
  return { inside, statements: [...statements], outside: currentRequestId() ?? null };
}

function decoratorMode() {
  let mode = '';
  const note = (...args: unknown[]) => {
    mode = args.length === 2 ? 'standard' : 'experimental';
  };
  class Probe {
    @note method() {}
  }
  new Probe().method();
  return mode;
}

async function main() {
  await createTables(db, [items]);
  const seen = {
    module: typeof require === 'function' ? 'cjs' : 'mjs',
    decorators: decoratorMode(),
    settings: [env.RETRIES, env.REGION],
    decorated: await decorated(),
    contention: await contention(),
    retry: await withRequestId('request-2', retry),
    sessions: await sessions(),
    prepared: await prepared(),
    ambient: await ambient(),
  };
  await dropTables(db, [items]);
  return seen;
}

export const report = main();

if (process.argv.includes('--print')) {
  void report.then((seen) => {
    // An idle connection that held the process would let this timer fire.
    setTimeout(
      () => console.error('Kept alive by', process.getActiveResourcesInfo()),
      3000,
    ).unref();
    console.log(JSON.stringify(seen));
  });
}
