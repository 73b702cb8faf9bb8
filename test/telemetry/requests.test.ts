import { createServer } from 'node:http';
import { context, createContextKey, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api';
import express from 'express';
import { Hono } from 'hono';
import { HonoRequest } from 'hono/request';
import { ConflictError } from 'plinthkit/errors';
import { getLogger } from 'plinthkit/log';
import { installExpress, installHono } from 'plinthkit/server';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { postgresSchema, write } from '../database/helpers.js';
import { serve } from '../http/helpers.js';
import { capture } from '../log/helpers.js';
import { frameworks } from '../server/helpers.js';
import { listen, openSocket, send } from '../server/sockets.js';
import { gate, until } from '../support/index.js';
import { inSpan, record, redisClients, startSdk, traceparentOf } from './helpers.js';

const schema = postgresSchema();
const CALLER = 'fedcba0987654321';
const traceIdOf = (id) => id.repeat(32);
const headersOf = (id) => ({
  'x-request-id': id,
  traceparent: `00-${traceIdOf(id)}-${CALLER}-01`,
  tracestate: `from=${id}`,
  'content-type': 'application/json',
});

let sdk;
let log;
beforeEach(() => {
  sdk = startSdk();
  log = capture();
});

function start(server) {
  onTestFinished(() => server.close().closeAllConnections());
  return listen(server);
}

async function serverSpans(count) {
  const found = () => sdk.spans().filter(({ kind }) => kind === SpanKind.SERVER);
  await until(() => found().length >= count);
  return found();
}

describe.each(Object.keys(frameworks))('%s', (name) => {
  it('follows each of several requests through cache, HTTP, lock and database', async () => {
    const { cache, locks } = redisClients();
    const [db, upstream] = [schema.open(), await serve(200)];
    const price = cache.wrap('price', async (id) => (await upstream.api.get(`/${id}`)).status);
    const order = async ({ body: { id } }) => {
      await price(id);
      await locks.wait().run('stock', () => db.session((tx) => write(tx, name + id)));
      getLogger().info(id);
      return {};
    };
    const server = await frameworks[name]({}, { '/orders/:shop': [order] });
    const port = await start(server);
    const ids = ['a', 'b', 'c'];
    // No body is whole before every request has arrived.
    const allArrived = gate();
    let arrived = 0;
    server.on('request', () => ++arrived === ids.length && allArrived.open());
    const ask = (id) => {
      const write = (request) => {
        request.write('{"id":');
        allArrived.promise.then(() => request.end(`"${id}"}`));
      };
      return send(port, '/orders/7', { headers: headersOf(id), write });
    };
    await Promise.all(ids.map(ask));
    await serverSpans(ids.length);

    for (const id of ids) {
      const own = sdk.spans().filter((span) => span.spanContext().traceId === traceIdOf(id));
      const root = 'POST /orders/:shop';
      const load = `${root} > cache.call price > cache.load price`;
      expect(sdk.paths(own)).toEqual([
        `${load} > http.call GET > GET`,
        `${load} > http.call GET`,
        load,
        `${root} > cache.call price`,
        `${root} > lock.acquire`,
        `${root} > lock.hold > database.session > INSERT notes`,
        `${root} > lock.hold > database.session`,
        `${root} > lock.hold`,
        root,
      ]);
      for (const { attributes } of own) expect(attributes['plinthkit.request_id']).toBe(id);
      expect(own.at(-1).parentSpanContext.spanId).toBe(CALLER);
      expect(upstream.seen.find(({ url }) => url === `/${id}`).headers).toMatchObject({
        'x-request-id': id,
        traceparent: traceparentOf(own.find((span) => span.name === 'GET')),
        tracestate: `from=${id}`,
      });
      expect(log.lines().find(({ msg }) => msg === id).requestId).toBe(id);
    }
  });

  it("describes each answer, fails only for the service's faults, and holds no secret", async () => {
    const events = record('server.request');
    const routes = {
      '/bug/:id': [() => Promise.reject(new TypeError('hunter2'))],
      '/taken': [() => Promise.reject(new ConflictError('hunter2'))],
    };
    const port = await start(await frameworks[name]({}, routes));
    const headers = { 'x-request-id': 'mine', cookie: 'a=hunter2', traceparent: 'malformed' };
    for (const path of ['/bug/1?q=hunter2', '/taken', '/nowhere', '/%zz']) {
      await send(port, path, { headers });
    }
    const spans = await serverSpans(4);
    expect(
      spans.map((span) => [span.name, span.attributes['http.response.status_code'], span.status]),
    ).toEqual([
      ['GET /bug/:id', 500, { code: SpanStatusCode.ERROR }],
      ['GET /taken', 409, { code: SpanStatusCode.UNSET }],
      ['GET', 404, { code: SpanStatusCode.UNSET }],
      ['GET', 400, { code: SpanStatusCode.UNSET }],
    ]);
    const labels = {
      'http.request.method': 'GET',
      'url.scheme': 'http',
      'http.route': '/bug/:id',
      'http.response.status_code': 500,
      'error.type': 'TypeError',
    };
    expect(spans[0].attributes).toStrictEqual({
      ...labels,
      'url.path': '/bug/1',
      'plinthkit.request_id': 'mine',
    });
    const { dataPoints } = (await sdk.metrics())['http.server.request.duration'];
    expect(dataPoints[0].attributes).toStrictEqual(labels);
    expect(JSON.stringify([events, spans.map((span) => span.attributes)])).not.toContain('hunter2');
  });

  it('ends the span of a caller that leaves before the answer', async () => {
    const arrived = gate();
    const hang = () => new Promise(() => arrived.open());
    const socket = await openSocket(await start(await frameworks[name]({}, { '/slow': [hang] })));
    socket.write('GET /slow HTTP/1.1\r\nHost: test\r\n\r\n');
    await arrived.promise;
    socket.destroy();
    const [span] = await serverSpans(1);
    expect(span.name).toBe('GET /slow');
    expect(span.attributes).not.toHaveProperty(['http.response.status_code']);
  });

  it('does not join the trace in which the server was started', async () => {
    await inSpan('main', async () => {
      await send(await start(await frameworks[name]({}, { '/': [() => ({})] })), '/');
    });
    expect((await serverSpans(1))[0].parentSpanContext).toBeUndefined();
  });

  it('makes no second server span under HTTP instrumentation', async () => {
    const get = redisClients('memory://').cache.wrap('user', async () => ({}));
    const server = await frameworks[name]({}, { '/': [() => get()] });
    // What @opentelemetry/instrumentation-http does around a request.
    const key = createContextKey('OpenTelemetry SDK Context Key RPC_METADATA');
    const [handle] = server.listeners('request');
    server.removeAllListeners('request').on('request', (request, response) => {
      const span = trace.getTracer('http').startSpan('theirs', { kind: SpanKind.SERVER });
      const inside = trace.setSpan(context.active(), span).setValue(key, { type: 'http', span });
      response.on('close', () => span.end());
      context.with(inside, () => handle(request, response));
    });
    await send(await start(server), '/', { headers: { 'x-request-id': 'mine' } });
    expect(await serverSpans(1)).toMatchObject([
      { name: 'theirs', attributes: { 'plinthkit.request_id': 'mine' } },
    ]);
    expect(sdk.paths(sdk.spans('cache.call user'))).toEqual(['theirs > cache.call user']);
  });
});

it("Express: one span covers a mounted app, and a body that is read by the route's listeners", async () => {
  const [outer, inner, reading] = [express(), express(), gate()];
  for (const app of [outer, inner]) installExpress(app);
  inner.post('/:id', (request, _response, next) => {
    reading.open();
    request.resume().on('end', () => inSpan('read', () => next(new TypeError())));
  });
  const write = (request) => {
    request.flushHeaders();
    reading.promise.then(() => request.end('{}'));
  };
  await send(await start(createServer(outer.use('/files', inner))), '/files/1', { write });
  expect(await serverSpans(1)).toMatchObject([{ attributes: { 'error.type': 'TypeError' } }]);
  expect(sdk.paths(sdk.spans('read'))).toEqual(['POST /files/:id > read']);
  expect(log.lines()).toMatchObject([{ path: '/files/1' }]);
});

it.each([
  ['routePath, as version 5 does', (key) => key === 'routePath', 'GET /files/:id'],
  ['its private getter too', (key) => key === 'routePath' || typeof key === 'symbol', 'GET'],
])('Hono: a span is named if Hono drops %s', async (_what, isDropped, name) => {
  const members = Object.getOwnPropertyDescriptors(HonoRequest.prototype);
  onTestFinished(() => void Object.defineProperties(HonoRequest.prototype, members));
  for (const key of Reflect.ownKeys(members).filter(isDropped)) delete HonoRequest.prototype[key];
  const app = new Hono();
  installHono(app);
  await app.get('/files/:id', (c) => c.text('found')).request('/files/1');
  expect(await serverSpans(1)).toMatchObject([{ name }]);
});

it('Hono: one span covers a mounted app, also without a socket', async () => {
  const [outer, inner] = [new Hono(), new Hono()];
  for (const app of [outer, inner]) installHono(app);
  inner.get('/:id', (c) => c.text('made', 201));
  await outer.route('/files', inner).request('https://localhost/files/1');
  expect(await serverSpans(1)).toMatchObject([
    {
      name: 'GET /files/:id',
      attributes: { 'url.scheme': 'https', 'http.response.status_code': 201 },
    },
  ]);
});
