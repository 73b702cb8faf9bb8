import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { HTTPResponse } from 'plinthkit/http';
import { expect, test } from 'vitest';
import { until } from '../support/index.js';
import { failure, reply, serve, serveRaw } from './helpers.js';

const unfinished = (response) => response.writeHead(200).write('start');
const large = randomBytes(1 << 20);

test('retries and redirects come first, then the body with progress, past maxResponseSize', async () => {
  const whole = reply(200, { 'content-length': large.length }, large);
  const { api, url } = await serve(503, reply(307, { location: '/b' }), whole);
  const progress = [];
  const onProgress = (step) => progress.push(step);
  const stream = await api
    .maxResponseSize(100)
    .stream('/a', { method: 'put', json: 1, onProgress });
  expect([stream.status, stream.url]).toEqual([200, `${url}/b`]);
  expect((await buffer(stream)).equals(large)).toBe(true);
  expect(progress.at(-1)).toEqual({ received: large.length, total: large.length });
  expect((await failure(buffer(stream))).code).toBe('HTTP_STREAM_CLOSED');
});

test('a status that raises holds its body', async () => {
  const { api } = await serve(404);
  expect(await (await failure(api.stream('/'))).response.text()).toBe('body 404');
  expect(await api.notFoundAsNull().stream('/')).toBeNull();
});

test.each([
  ['gzip', gzipSync(large)],
  ['gzip', Buffer.concat([gzipSync(large), Buffer.alloc(300_000)])],
  ['br, gzip', gzipSync(brotliCompressSync(large, { params: { 1: 1 } }))],
])('%s is decoded for a slow reader', async (encoding, body) => {
  const { api } = await serve(reply(200, { 'content-encoding': encoding }, body));
  const stream = await api.stream('/', { onProgress: () => new Promise(setImmediate) });
  expect((await buffer(stream)).equals(large)).toBe(true);
});

test.each([
  ['identity', large],
  ['gzip', gzipSync(Buffer.alloc(16 << 20))],
])('an endless %s body that is not read is held back, then dropped', async (encoding, piece) => {
  const { api, sockets } = await serve((response) => {
    const pump = () => {
      while (response.write(piece));
    };
    response.writeHead(200, { 'content-encoding': encoding }).on('drain', pump);
    pump();
  });
  const stream = await api.stream('/', { timeout: 500, retry: { retries: 20 } });
  const open = [...sockets];
  await until(() => open.some((socket) => socket.destroyed));
  let held = 0;
  const count = async () => {
    for await (const chunk of stream) held += chunk.length;
  };
  expect((await failure(count())).message).toContain('was not read');
  expect(held).toBeLessThan(1 << 20);
});

test.each([
  [
    'breaks off',
    async (api) => {
      for await (const _chunk of await api.stream('/')) break;
    },
  ],
  ['is destroyed unread', async (api) => Readable.from(await api.stream('/')).destroy()],
  ['closes unread', async (api) => (await api.stream('/')).close()],
  [
    'throws',
    async (api) => failure(text(await api.stream('/', { onProgress: () => Promise.reject(1) }))),
  ],
  [
    'is a middleware that throws',
    (api) => failure(api.use((_context, next) => next().then(() => Promise.reject(1))).stream('/')),
  ],
])('the socket and the slot are freed when the reader %s', async (_name, read) => {
  let closed = false;
  const watched = (response) =>
    unfinished(
      response.on('close', () => {
        closed = true;
      }),
    );
  const { api } = await serve(watched, 200);
  const limited = api.concurrency(1).timeout('1h');
  await read(limited);
  await until(() => closed);
  expect((await limited.get('/')).status).toBe(200);
});

test('a stall, the deadline and an abort end the body', async () => {
  const { api } = await serve(unfinished);
  const end = async (options) => failure(text(await api.stream('/', options)));
  const controller = new AbortController();
  const outcomes = await Promise.all([
    end({ timeout: 300, retry: { retries: 20 } }),
    failure(api.stream('/', { deadline: 500 }).then(text)),
    end({ signal: controller.signal, onProgress: () => controller.abort('stop') }),
  ]);
  expect(outcomes).toMatchObject([{ code: 'HTTP_TIMEOUT' }, { code: 'HTTP_DEADLINE' }, 'stop']);
});

test.each([
  ['content-length: 9\r\n\r\nabc', 'HTTP_NETWORK'],
  ['connection: close\r\ntransfer-encoding: chunked\r\n\r\n3\r\nabc\r\n', 'HTTP_NETWORK'],
  ['content-encoding: gzip\r\n\r\nabc', 'HTTP_BAD_ENCODING'],
])('a broken body rejects: %j', async (rest, code) => {
  const { api } = await serveRaw((socket) => socket.end(`HTTP/1.1 200 OK\r\n${rest}`));
  expect((await failure(text(await api.stream('/')))).code).toBe(code);
});

test.each([
  [`content-length: ${large.length}\r\n\r\n`, ''],
  [`transfer-encoding: chunked\r\n\r\n${large.length.toString(16)}\r\n`, '\r\n0\r\n\r\n'],
  ['\r\n', ''],
])('a slow reader gets all that a server sent before it closed: %j', async (head, tail) => {
  const parts = [Buffer.from(`HTTP/1.1 200 OK\r\n${head}`), large, Buffer.from(tail)];
  const { api } = await serveRaw((socket) => socket.end(Buffer.concat(parts)));
  const onProgress = () => new Promise((resolve) => setTimeout(resolve, 2));
  expect((await buffer(await api.stream('/', { onProgress }))).equals(large)).toBe(true);
});

test('middleware may read the body, answer by itself or change the result', async () => {
  const { api } = await serve(200);
  const peeking = api.use(
    async (context, next) => (await (await next()).text()) && context.response,
  );
  expect(await text(await peeking.stream('/'))).toBe('body 200');
  expect(await text(await api.use(() => new HTTPResponse('own')).stream('/'))).toBe('own');
  expect(await api.use(async (_context, next) => (await next()).text()).stream('/')).toBe(
    'body 200',
  );
});

test('close waits for an open stream', async () => {
  const held = [];
  const { api } = await serve((response) => held.push(response) && unfinished(response));
  const stream = await api.stream('/');
  const closed = api.close();
  await new Promise(setImmediate);
  held[0].end(' end');
  expect(await text(stream)).toBe('start end');
  await closed;
});
