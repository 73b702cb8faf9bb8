import { once } from 'node:events';
import { constants, createSecureServer, createServer } from 'node:http2';
import { PassThrough, pipeline, Readable } from 'node:stream';
import { createAdaptorServer } from '@hono/node-server';
import { Get, Res, StreamableFile } from '@nestjs/common';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { GracefulShutdown, installFastify, installHono, installNest } from 'plinthkit/server';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { capture } from '../log/helpers.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { gate, recordingLogger, startScript, until } from '../support/index.js';
import { record } from '../telemetry/helpers.js';
import { connectHttp2 } from './http2-client.js';
import { controller, createNest, initialized } from './nest.js';
import { listen } from './sockets.js';

const RESET = [constants.NGHTTP2_INTERNAL_ERROR];
const WHOLE = ['END_STREAM'];
const POST = { ':method': 'POST', 'content-type': 'text/plain' };
/** More than the flow control window lets a server send at once. */
const LARGE = 'x'.repeat(2 ** 20);
// @hono/node-server replaces the global.
const NodeResponse = Response;

async function fastify(route, options?) {
  const app = Fastify({ http2: true });
  installFastify(app, options);
  await app.all('/', route).ready();
  return app.server;
}

function hono(route, options?) {
  const app = new Hono();
  installHono(app, options);
  return createAdaptorServer({ fetch: app.all('/', route).fetch, createServer });
}

async function nest(...route) {
  const controllers = [controller([Get()], ...route)];
  const app = await createNest('fastify', { controllers }, { http2: true });
  installNest(app);
  return initialized(app);
}

async function copy(source, response) {
  for await (const chunk of source) response.write(chunk);
  response.end();
}

// Each sends the stream that `next()` gives it.
const servers = {
  'Fastify, a handler that writes': (next) => fastify((_, reply) => copy(next(), reply.raw)),
  'Fastify, a Node stream': (next) => fastify(async () => next()),
  'Fastify, a web stream': (next) => fastify(async () => Readable.toWeb(next())),
  'Fastify, a Response': (next) => fastify(async () => new NodeResponse(Readable.toWeb(next()))),
  'Fastify, a hijacked reply': (next) =>
    fastify((_, reply) => void pipeline(next(), reply.hijack().raw, () => {})),
  'Nest, a handler that writes': (next) => nest((reply) => copy(next(), reply.raw), [Res()]),
  'Nest, a file': (next) => nest(() => new StreamableFile(next())),
  'Hono, a handler that writes': (next) =>
    hono(async (c) => {
      await copy(next(), c.env.outgoing);
      return new NodeResponse(null, { headers: { 'x-hono-already-sent': 'true' } });
    }),
  'Hono, a web stream': (next) => hono((c) => c.body(Readable.toWeb(next()))),
};

let log;
let requests;
beforeEach(() => {
  log = capture();
  requests = record('server.request');
  // Hono prints the error too.
  const printing = vi.spyOn(console, 'error').mockReturnValue();
  return () => printing.mockRestore();
});

async function start(server, ca?) {
  onTestFinished(() => void server.close());
  return connectHttp2(await listen(server), ca);
}

async function begun(call) {
  await until(() => call.text === 'first part');
  return call;
}

describe.each(Object.keys(servers))('%s', (name) => {
  async function serve() {
    let source;
    const ask = await start(await servers[name](() => source));
    return async (id) => {
      source = new PassThrough();
      source.write('first part');
      return begun(Object.assign(ask('/', { 'x-request-id': id }), { source }));
    };
  }

  test.each([
    ['fails', new RangeError('private')],
    ['is aborted', AbortSignal.abort().reason],
    ['is destroyed without an error', undefined],
  ])('a body that %s midway is reset and logged, and its neighbour is whole', async (_, error) => {
    const download = await serve();
    const [failing, neighbour] = [await download('failing'), await download('neighbour')];
    failing.source.destroy(error);
    expect(await failing.closed).toEqual(RESET);
    neighbour.source.end(', last part');
    expect([await neighbour.closed, neighbour.text]).toEqual([WHOLE, 'first part, last part']);
    await until(() => requests.length === 2);
    const err = error ? { message: error.message } : {};
    expect(log.lines()).toMatchObject([{ level: 50, requestId: 'failing', err }]);
    expect(requests).toMatchObject([{ error: expect.any(String) }, { error: undefined }]);
  });

  test.each(['NGHTTP2_CANCEL', 'NGHTTP2_INTERNAL_ERROR', 'NGHTTP2_NO_ERROR'])(
    'a caller that leaves with %s is no failure',
    async (code) => {
      const { stream } = await (await serve())('leaving');
      stream.close(constants[code]);
      await until(() => requests.length);
      expect([log.lines(), requests]).toMatchObject([[], [{ status: 200, error: undefined }]]);
    },
  );
});

describe('a hijacked reply', () => {
  async function hijack(headers?) {
    const hijacked = gate();
    const ask = await start(await fastify((_, reply) => hijacked.open(reply.hijack().raw)));
    return { call: ask('/', headers), response: await hijacked.promise };
  }

  test.each([
    ['response', (response) => response],
    ['socket', (response) => response.socket],
    ['stream', (response) => response.stream],
  ])('is reset when its %s is destroyed without an error', async (_, part) => {
    const { call, response } = await hijack();
    response.write('first part');
    await begun(call);
    part(response).destroy();
    expect(await call.closed).toEqual(RESET);
    await until(() => requests.length);
    expect(log.lines()).toEqual([]);
  });

  test('is reset although end() follows destroy()', async () => {
    const { call, response } = await hijack();
    response.write('first part');
    response.destroy();
    response.end();
    expect(await call.closed).toEqual(RESET);
  });

  test.each([
    ['a short body', 'whole'],
    ['a long body', LARGE],
  ])('with %s stays whole although destroy() follows end()', async (_, body) => {
    const { call, response } = await hijack();
    response.end(body).destroy();
    expect([await call.closed, call.text.length]).toEqual([WHOLE, body.length]);
  });

  test('that was ended and destroyed is reset if its caller stops reading', async () => {
    const { call, response } = await hijack();
    call.stream.pause();
    response.end(LARGE).destroy();
    // Shortens the wait that destroy() has begun.
    response.stream.setTimeout(1);
    expect(await call.closed).toEqual(RESET);
  });
});

test.each([
  ['Fastify', () => fastify(async () => LARGE)],
  ['Hono', () => hono((c) => c.text(LARGE))],
])('%s sends the whole answer to a request whose body it does not read', async (_, server) => {
  const ask = await start(await server());
  const head = ask('/', { ':method': 'HEAD' });
  const post = ask('/', POST);
  post.stream.end('unread');
  expect([await head.closed, await post.closed]).toEqual([WHOLE, WHOLE]);
  expect([post.text.length, log.lines()]).toEqual([LARGE.length, []]);
});

test.each([
  // Fastify does not pass on an error once the reply is sent.
  ['Fastify', (route) => fastify((_, reply) => route(reply.raw)), []],
  ['Hono', (route) => hono((c) => route(c.env.outgoing)), [{ err: { message: 'private' } }]],
])('%s keeps a response whole if its handler throws after end()', async (_, server, lines) => {
  const route = async (response) => {
    response.end(LARGE);
    throw new Error('private');
  };
  const call = (await start(await server(route)))('/');
  expect([await call.closed, call.text.length]).toEqual([WHOLE, LARGE.length]);
  expect(log.lines()).toMatchObject(lines);
});

describe('an upload', () => {
  const readers = {
    Fastify: (use, options) => fastify(async ({ body }) => use(body), options),
    Hono: (use, options) => hono(async (c) => c.text(use(await c.req.text())), options),
    'Hono, as a stream': (use, options) =>
      hono(async (c) => c.text(use(await new NodeResponse(c.req.raw.body).text())), options),
  };

  test.each(Object.keys(readers))('that is cut does not reach a route of %s', async (name) => {
    const [described, use] = [gate(), vi.fn((body) => body)];
    const server = await readers[name](use, { rules: [() => described.open()] });
    const ask = await start(server);
    const cut = ask('/', POST);
    cut.stream.write('first part');
    const [request] = await once(server, 'request');
    const closed = vi.fn();
    request.on('close', closed);
    await until(() => request.readableDidRead);
    cut.cancel();
    await described.promise;

    const whole = ask('/', POST);
    whole.stream.end('whole');
    expect([await whole.closed, whole.text]).toEqual([WHOLE, 'whole']);
    expect([use.mock.calls, log.lines()]).toEqual([[['whole']], []]);
    expect(closed).toHaveBeenCalledOnce();
  });

  test('that is cut after its response has ended fails its reader', async () => {
    const reading = gate();
    const app = Fastify({ http2: true });
    installFastify(app);
    app.addContentTypeParser('text/plain', (_, __, done) => done(null));
    app.post('/', ({ raw }, reply) => {
      reading.open({ body: raw.toArray() });
      reply.code(202).send('accepted');
    });
    await app.ready();
    const call = (await start(app.server))('/', POST);
    call.stream.write('first part');
    const { body } = await reading.promise;
    await until(() => call.endings().length);
    call.cancel();
    await expect(body).rejects.toThrow();
  });
});

describe.each([
  ['without TLS', null],
  ['with TLS', selfSignedCertificate()],
])('a shutdown that times out, %s,', (_, tls) => {
  test('resets the responses that are unfinished, and closes the server', async () => {
    const route = ({ url }, response) => {
      if (url === '/begun') response.write('first part');
      if (url === '/unread') response.end(LARGE);
      if (url === '/whole') response.end('whole');
    };
    const server = tls ? createSecureServer(tls, route) : createServer(route);
    const shutdown = new GracefulShutdown({ signals: [], timeout: 1, logger: recordingLogger() });
    onTestFinished(() => shutdown.uninstall());
    shutdown.add('http', server);
    const ask = await start(server, tls?.cert);
    const calls = ['/silent', '/begun', '/whole'].map((path) => ask(path));
    await calls[2].closed;
    const unread = ask('/unread');
    await once(unread.stream.pause(), 'response');

    const closed = once(server, 'close');
    expect(await shutdown.run()).toMatchObject({ hooks: [{ outcome: 'timeout' }] });
    const endings = await Promise.all([...calls, unread].map((call) => call.closed));
    expect(endings).toEqual([RESET, RESET, WHOLE, RESET]);
    await closed;
  });

  test('sends the resets before the process exits', async () => {
    const fixture = new URL('./fixtures/http2-service.ts', import.meta.url);
    await using child = startScript(fixture, { args: [JSON.stringify(tls)] });
    const ask = connectHttp2((await child.next()).port, tls?.cert);
    const calls = [await begun(ask('/')), await begun(ask('/'))];
    child.kill('SIGTERM');
    expect(await Promise.all(calls.map((call) => call.closed))).toEqual([RESET, RESET]);
    expect(await child.exited).toMatchObject({ code: 1 });
  });
});
