import { sql } from 'kysely';
import { describe, expect, it } from 'vitest';
import { inspector, keysUnder } from '../cache/helpers.js';
import { failure, notes, passTime, postgresSchema, run, write } from '../database/helpers.js';
import { reset, serve } from '../http/helpers.js';
import { gate, redisUrl, startProxy, until } from '../support/index.js';
import { asRequest, record, redisClients } from './helpers.js';

const schema = postgresSchema();
const pick = (events, field) => events.map((event) => event[field]);

describe('cache', () => {
  it('tells a miss, a hit and a local hit apart', async () => {
    const { cache } = redisClients();
    const [calls, loads] = [record('cache.call'), record('cache.load')];
    const origin = async (id) => id;
    const plain = cache.wrap('user', origin);
    await asRequest('r1', () => plain(1));
    await plain(1);
    expect(calls).toMatchObject([
      { name: 'user', outcome: 'miss', requestId: 'r1', error: undefined },
      { name: 'user', outcome: 'hit', requestId: undefined },
    ]);
    expect(loads).toMatchObject([{ name: 'user', requestId: 'r1' }]);

    const local = cache.local().wrap('user', origin);
    await until(async () => (await local(1)) && local.stats().localHits);
    expect(calls.at(-1).outcome).toBe('localHit');
  });

  it.each(['staleWhileRevalidate', 'staleIfError'])('reports a value served by %s', async (how) => {
    const { cache } = redisClients('memory://');
    const [calls, loads] = [record('cache.call'), record('cache.load')];
    let runs = 0;
    const get = cache[how]('1h').wrap('price', async () => {
      if (runs++ > 0) throw new TypeError('down');
      return 5;
    });
    await get();
    passTime(120_000);
    expect(await get()).toBe(5);
    await until(() => loads.length === 2);
    expect(pick(calls, 'outcome')).toEqual(['miss', 'stale']);
    expect(pick(calls, 'error')).toEqual([undefined, undefined]);
    expect(pick(loads, 'error')).toEqual([undefined, 'TypeError']);
  });

  it('reports a bypass while Redis is away, and the state of the connection', async () => {
    await using proxy = await startProxy(redisUrl);
    const { cache } = redisClients(proxy.url);
    const [calls, states] = [record('cache.call'), record('redis.connection')];
    const get = cache.wrap('user', async () => 1);
    await asRequest('first', get);
    proxy.refuse();
    proxy.cut();
    await until(() => states.length === 2);
    await get();
    expect(pick(calls, 'outcome')).toEqual(['miss', 'bypass']);
    const shared = { role: 'commands', server: new URL(proxy.url).host, requestId: undefined };
    expect(states).toEqual(['connected', 'lost', 'failed'].map((state) => ({ state, ...shared })));
  });

  it('reports invalidations when they are made, which in a session is after the commit', async () => {
    const { cache } = redisClients();
    const [calls, invalidations] = [record('cache.call'), record('cache.invalidation')];
    const get = cache.wrap('user', async (id) => id);
    await get.clear();
    await cache.invalidateTags('team');
    await schema.open().session(async () => {
      await get.invalidate(1);
      await get(1);
      expect(invalidations).toHaveLength(2);
    });
    expect(pick(calls, 'outcome')).toEqual(['bypass']);
    expect(invalidations).toMatchObject([
      { target: 'function', name: 'user' },
      { target: 'tag', name: undefined },
      { target: 'entry', name: 'user' },
    ]);
  });
});

describe('lock', () => {
  it('reports how each acquisition ended, and a hold once it is released', async () => {
    const { locks, prefix } = redisClients();
    const [acquires, holds] = [record('lock.acquire'), record('lock.hold')];
    const group = await asRequest('r1', () => locks.acquire(['a', 'b']));
    await locks.tryAcquire('a');
    await locks.wait({ timeout: 50 }).tryAcquire('a');
    await failure(locks.acquire('a', { signal: AbortSignal.abort() }));
    expect(pick(acquires, 'outcome')).toEqual(['acquired', 'taken', 'timeout', 'aborted']);
    expect(acquires[2].duration).toBeGreaterThan(40);
    await group.locks[0].release();
    expect(holds).toEqual([]);
    await group.release();
    await until(() => holds.length);
    expect(holds).toMatchObject([
      { prefix, keys: ['a', 'b'], outcome: 'released', requestId: 'r1' },
    ]);
  });

  it("reports a loss once, as the holder's, although a shared timer finds it", async () => {
    const { locks, prefix } = redisClients();
    const losses = record('lock.lost');
    const lock = await asRequest('holder', () => locks.renew(false).acquire('a', { ttl: 500 }));
    await until(() => losses.length);
    await lock.release();
    expect(losses).toEqual([{ prefix, key: 'a', reason: 'expired', requestId: 'holder' }]);
  });

  it('reports a loss that only the release finds', async () => {
    const { locks, prefix } = redisClients();
    const [losses, holds] = [record('lock.lost'), record('lock.hold')];
    const redis = inspector();
    await failure(locks.run('a', async () => redis.del(await keysUnder(redis, prefix))));
    expect(pick(losses, 'reason')).toEqual(['gone']);
    expect(holds).toMatchObject([{ outcome: 'lost', error: 'LOCK_LOST' }]);
  });
});

describe('HTTP', () => {
  it('reports a call, its attempts and its retries', async () => {
    const { api, url } = await serve(503, reset, 200);
    const [calls, attempts] = [record('http.call'), record('http.attempt')];
    const retries = record('http.retry');
    await asRequest('r1', () => api.retry({ retries: 2 }).get('/a?page=2'));
    const request = { method: 'GET', origin: url, url: `${url}/a?page=***`, requestId: 'r1' };
    expect(calls).toMatchObject([{ ...request, status: 200, attempts: 3, error: undefined }]);
    expect(attempts).toMatchObject([
      { ...request, attempt: 1, status: 503, error: 'HTTP_STATUS' },
      { ...request, attempt: 2, status: undefined, error: 'HTTP_NETWORK' },
      { ...request, attempt: 3, status: 200, error: undefined },
    ]);
    expect(retries).toEqual([
      { ...request, attempt: 1, delay: 0, status: 503, error: 'HTTP_STATUS' },
      { ...request, attempt: 2, delay: 0, status: undefined, error: 'HTTP_NETWORK' },
    ]);
  });

  it('gives the opening of a circuit to the request that failed, on a reused socket', async () => {
    const { api, url } = await serve(200, 500);
    const [openings, attempts] = [record('http.circuitOpen'), record('http.attempt')];
    const guarded = api.retry({ retries: 0 }).circuitBreaker({ failures: 2 });
    for (const id of ['ok', 'one', 'two', 'refused']) {
      await asRequest(id, () => guarded.get('/')).catch(() => {});
    }
    expect(openings).toEqual([{ origin: url, requestId: 'two' }]);
    expect(attempts.at(-1)).toMatchObject({ error: 'HTTP_CIRCUIT_OPEN', status: undefined });
  });
});

describe('database', () => {
  it('reports the outcome and the tries of a session', async () => {
    const db = schema.open();
    const sessions = record('database.session');
    const conflict = "do $$ begin raise sqlstate '40001'; end $$";
    let tries = 0;
    await db.retry({ retries: 2 }).session((tx) => run(tx, tries++ ? 'select 1' : conflict));
    await db.unsafeSession(() => failure(db.session((tx) => run(tx, 'select 1 / 0'))));
    expect(sessions).toMatchObject([
      { nested: false, outcome: 'committed', tries: 2, error: undefined },
      { nested: true, outcome: 'rolledBack', tries: 1, error: 'QUERY_FAILED' },
      { nested: false, outcome: 'rolledBack', tries: 1, error: undefined },
    ]);
  });

  it('reports statements, and not those of a health check', async () => {
    const db = schema.open();
    const statements = record('database.statement');
    await write(db.query, 'a');
    await failure(write(db.query, 'a'));
    await db.health();
    await notes(db.query);
    const { hostname: host, port } = new URL(schema.url);
    expect(statements).toMatchObject([
      { operation: 'INSERT', table: 'notes', rowCount: 1, server: { host, port: Number(port) } },
      { error: 'UNIQUE_VIOLATION', sqlState: '23505', rowCount: undefined },
      { operation: 'SELECT', sql: 'select "text" from "notes" order by "text"', rowCount: 1 },
    ]);
  });

  it('reports a wait for a connection that never comes', async () => {
    const db = schema.open();
    const [holding, done] = [gate(), gate()];
    const session = db.session(() => {
      holding.open();
      return done.promise;
    });
    await holding.promise;
    const waits = record('database.wait');
    await failure(asRequest('late', () => notes(db.connectTimeout(20).query)));
    done.open();
    await session;
    expect(waits).toMatchObject([{ error: 'DATABASE_TIMEOUT', requestId: 'late' }]);
  });

  it.each([
    [`select 'it''s', 12.5, .5e3, 1 as t1, 2 as "a'1"`, `select ?, ?, ?, ? as t1, ? as "a'1"`],
    ["select $$a'b$$, $x$ $$ 'c $x$, 'd'", 'select ?, ?, ?'],
    ["select /* it's */ 'a' -- it's\n, 'b'", 'select   ?  \n, ?'],
    [String.raw`select E'a\' secret', 'b'`, 'select E?'],
    ["select 1 /* a /* b */ it's secret */, 'c'", 'select ?  '],
    [`select '${'secret '.repeat(1000)}'`, 'select ?'],
  ])('masks the literals of statement %#', async (text, masked) => {
    const statements = record('database.statement');
    await sql.raw(text).execute(schema.open().query);
    expect(statements).toMatchObject([{ sql: masked, operation: 'SELECT', table: undefined }]);
  });
});
