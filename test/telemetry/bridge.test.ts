import { context, propagation, SpanKind, SpanStatusCode } from '@opentelemetry/api';
import { sql } from 'kysely';
import { enableOpenTelemetry } from 'plinthkit/telemetry';
import { describe, expect, it } from 'vitest';
import { MOMENTS, OPERATIONS } from '../../src/telemetry/catalog.js';
import { failure, notes, postgresSchema, write } from '../database/helpers.js';
import { reply, serve } from '../http/helpers.js';
import { gate, until } from '../support/index.js';
import { asRequest, inSpan, record, redisClients, startSdk, traceparentOf } from './helpers.js';

const schema = postgresSchema();
const TRACE_ID = '1234567890abcdef1234567890abcdef';
const INCOMING = `00-${TRACE_ID}-fedcba0987654321-01`;

describe('nesting', () => {
  it('keeps apart requests that share a batch, a lock, a socket and a connection', async () => {
    const sdk = startSdk();
    const { cache, locks } = redisClients();
    const db = schema.open();
    const server = await serve(200);
    const api = server.api.concurrency(1);
    const price = cache.wrap('price', async (id) => {
      await notes(db.query);
      return (await api.get(`/${id}`)).status;
    });
    const order = async (id) => {
      await price(id);
      await locks.wait().run('stock', () => db.session((tx) => write(tx, id)));
    };
    const ids = Array.from({ length: 12 }, (_, index) => `r${index}`);
    await Promise.all(ids.map((id) => asRequest(id, () => inSpan(id, () => order(id)))));

    for (const id of ids) {
      const own = sdk.spans().filter(({ attributes }) => attributes['plinthkit.request_id'] === id);
      const load = `${id} > cache.call price > cache.load price`;
      expect(sdk.paths(own)).toEqual([
        `${load} > SELECT notes`,
        `${load} > http.call GET > GET`,
        `${load} > http.call GET`,
        load,
        `${id} > cache.call price`,
        `${id} > lock.acquire`,
        `${id} > lock.hold > database.session > INSERT notes`,
        `${id} > lock.hold > database.session`,
        `${id} > lock.hold`,
      ]);
      const { headers } = server.seen.find(({ url }) => url === `/${id}`);
      expect(headers.traceparent).toBe(traceparentOf(own.find(({ name }) => name === 'GET')));
    }
  });

  it('gives a shared load to the call that started it, and every caller a span', async () => {
    const sdk = startSdk();
    const get = redisClients().cache.wrap('user', async () => 1);
    await Promise.all([inSpan('a', get), inSpan('b', get)]);
    expect(sdk.paths().sort()).toEqual([
      'a',
      'a > cache.call user',
      'a > cache.call user > cache.load user',
      'b',
      'b > cache.call user',
    ]);
  });

  it('puts a read-only statement inside the session that is made for it', async () => {
    const sdk = startSdk();
    await notes(schema.open().readOnly().query);
    expect(sdk.paths()).toEqual(['database.session > SELECT notes', 'database.session']);
  });

  it('marks the span of a lock that was lost, and not that of one that is taken', async () => {
    const sdk = startSdk();
    const { locks } = redisClients();
    const work = async (lock) => {
      await locks.tryAcquire('a');
      await until(() => lock.signal.aborted);
    };
    await failure(locks.renew(false).run('a', work, { ttl: '1s' }));
    expect(sdk.spans('lock.acquire')[1]).toMatchObject({
      status: { code: SpanStatusCode.UNSET },
      attributes: { 'plinthkit.lock.outcome': 'taken', 'plinthkit.lock.keys': ['a'] },
    });
    expect(sdk.spans('lock.hold')).toMatchObject([
      { status: { code: SpanStatusCode.ERROR }, events: [{ name: 'lock.lost' }] },
    ]);
  });
});

describe('conventions', () => {
  it('describes each HTTP attempt, and sends its own traceparent', async () => {
    const sdk = startSdk();
    const { api, url, port, seen } = await serve(503, 200);
    await api.retry({ retries: 1 }).get('/a?page=2');
    const [first, second] = sdk.spans('GET');
    const labels = {
      'http.request.method': 'GET',
      'server.address': '127.0.0.1',
      'server.port': port,
    };
    const failed = { ...labels, 'http.response.status_code': 503, 'error.type': '503' };
    const passed = { ...labels, 'http.response.status_code': 200 };
    const full = { 'url.full': `${url}/a?page=***` };
    expect(first).toMatchObject({ kind: SpanKind.CLIENT, status: { code: SpanStatusCode.ERROR } });
    expect(first.attributes).toStrictEqual({ ...failed, ...full });
    expect(second.attributes).toStrictEqual({ ...passed, ...full, 'http.request.resend_count': 1 });
    expect(seen.map(({ headers }) => headers.traceparent)).toEqual(
      [first, second].map(traceparentOf),
    );
    expect(sdk.spans('http.call GET')).toMatchObject([
      { status: { code: SpanStatusCode.UNSET }, events: [{ name: 'http.retry' }] },
    ]);
    const metrics = await sdk.metrics();
    const { descriptor, dataPoints } = metrics['http.client.request.duration'];
    expect(descriptor.unit).toBe('s');
    expect(dataPoints.map(({ attributes }) => attributes)).toStrictEqual([failed, passed]);
    expect(metrics['plinthkit.http.retries'].dataPoints).toMatchObject([{ value: 1 }]);
  });

  it('keeps an unknown method out of names and metrics', async () => {
    const sdk = startSdk();
    await (await serve(200)).api.request('PURGE', '/');
    expect(sdk.spans('HTTP')[0].attributes).toMatchObject({
      'http.request.method': '_OTHER',
      'http.request.method_original': 'PURGE',
    });
  });

  it('describes a statement', async () => {
    const sdk = startSdk();
    const db = schema.open();
    await write(db.query, 'a');
    await failure(write(db.query, 'a'));
    const { hostname, port, pathname } = new URL(schema.url);
    const labels = {
      'db.system.name': 'postgresql',
      'db.namespace': pathname.slice(1),
      'db.operation.name': 'INSERT',
      'db.collection.name': 'notes',
      'db.query.summary': 'INSERT notes',
      'db.response.status_code': '23505',
      'error.type': '23505',
      'server.address': hostname,
      'server.port': Number(port),
    };
    const span = sdk.spans('INSERT notes')[1];
    expect(span.kind).toBe(SpanKind.CLIENT);
    expect(span.attributes).toStrictEqual({
      ...labels,
      'db.query.text': 'insert into "notes" ("text") values ($1)',
    });
    const { dataPoints } = (await sdk.metrics())['db.client.operation.duration'];
    expect(dataPoints[1].attributes).toStrictEqual(labels);
  });

  it('bounds the series of a metric', async () => {
    const sdk = startSdk();
    const { cache, locks } = redisClients('memory://');
    for (let index = 0; index < 250; index++) {
      await asRequest(`r${index}`, () => locks.run(`order:${index}`, () => {}));
      await cache.wrap(`tenant${index}`, async () => 1)();
    }
    const metrics = await sdk.metrics();
    expect(metrics['plinthkit.lock.acquire.duration'].dataPoints).toHaveLength(1);
    expect(metrics['plinthkit.lock.hold.duration'].dataPoints).toHaveLength(1);
    const { dataPoints } = metrics['plinthkit.cache.call.duration'];
    expect(dataPoints).toHaveLength(201);
    expect(dataPoints.at(-1)).toMatchObject({
      attributes: { 'plinthkit.cache.name': '_OTHER' },
      value: { count: 50 },
    });
  });

  it('lets no secret into an event, a span or a metric', async () => {
    const sdk = startSdk();
    const events = [...OPERATIONS, ...MOMENTS].map(record);
    const { cache, locks } = redisClients();
    const { api, url } = await serve(reply(503, { 'set-cookie': 'a=hunter2' }, 'hunter2'));
    const db = schema.open();
    const leak = () => Promise.reject(new Error('hunter2'));
    const get = cache.wrap('user', leak, { tags: ['hunter2'] });
    await failure(locks.run('a', () => get('hunter2')));
    await cache.invalidateTags('hunter2');
    const options = { json: 'hunter2', headers: { 'x-key': 'hunter2' }, retry: { retries: 1 } };
    await failure(api.put(`${url.replace('//', '//me:hunter2@')}/?q=hunter2`, options));
    await failure(db.session((tx) => sql`select 'hunter2', ${'hunter2'}::int`.execute(tx)));
    const spans = sdk.spans().map((span) => [span.name, span.attributes, span.events, span.status]);
    expect(spans.length).toBeGreaterThan(9);
    expect(JSON.stringify([events, spans, await sdk.metrics()])).not.toContain('hunter2');
  });
});

describe('propagation', () => {
  it.each(['mine', null])('leaves a traceparent of %s alone, wherever it is set', async (value) => {
    startSdk();
    const { api, seen } = await serve(200);
    const headers = { TraceParent: value };
    const middleware = (context, next) => {
      context.mergeHeaders(headers);
      return next();
    };
    const incoming = { traceparent: INCOMING, tracestate: 'a=1' };
    await context.with(propagation.extract(context.active(), incoming), async () => {
      await api.headers(headers).get('/');
      await api.get('/', { headers });
      await api.use(middleware).get('/');
    });
    expect(seen.map((each) => [each.headers.traceparent, each.headers.tracestate])).toEqual(
      Array(3).fill([value ?? undefined, undefined]),
    );
  });

  it('uses the registered propagator', async () => {
    const inject = (_context, carrier, setter) => setter.set(carrier, 'X-Trace', 'custom');
    startSdk({ propagator: { inject, fields: () => ['X-Trace'] } });
    const { api, seen } = await serve(200);
    await api.get('/');
    expect(seen[0].headers['x-trace']).toBe('custom');
    expect(seen[0].headers).not.toHaveProperty('traceparent');
  });
});

it('is one bridge until every caller has closed it, and then ends the spans in flight', async () => {
  const sdk = startSdk();
  const [arrived, answer] = [gate(), gate()];
  const slow = (response) => {
    arrived.open();
    void answer.promise.then(() => response.end());
  };
  const { api, seen } = await serve(slow, 200);
  const second = enableOpenTelemetry();
  sdk.bridge.close();
  sdk.bridge.close();
  const inFlight = api.get('/');
  await arrived.promise;
  second.close();
  answer.open();
  await inFlight;
  await api.get('/');
  expect(sdk.paths()).toEqual(['http.call GET > GET', 'http.call GET']);
  expect(seen.map(({ headers }) => 'traceparent' in headers)).toEqual([true, false]);
});
