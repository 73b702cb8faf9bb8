import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import createClient from 'openapi-fetch';
import { HTTPResponse } from 'plinthkit/http';
import { Request as UndiciRequest } from 'undici';
import { describe, expect, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { collectGarbage, failure, reply, reset, serve, stall } from './helpers.js';

const json = (status, value) =>
  reply(status, { 'content-type': 'application/json' }, JSON.stringify(value));

test("it gives what Node's own fetch gives", async () => {
  const { api, url } = await serve((response, request) => {
    const status = Number(request.url.slice(1));
    const headers = { 'set-cookie': ['a=1', 'b=2'], 'content-encoding': 'gzip', location: '/200' };
    response.writeHead(status, 'Own Words', headers).end(gzipSync(request.method));
  });
  const facts = async (response) => ({
    ...Object.fromEntries(
      ['status', 'statusText', 'ok', 'url', 'redirected'].map((name) => [name, response[name]]),
    ),
    isResponse: response instanceof Response,
    cookies: response.headers.getSetCookie(),
    encoding: response.headers.get('content-encoding'),
    text: response.body && (await response.text()),
  });
  const cases = [
    ...[200, 204, 205, 302, 304, 404, 500, 999].map((status) => [status, {}]),
    [200, { method: 'HEAD' }],
    [303, { method: 'POST', body: 'a' }],
    [302, { redirect: 'manual' }],
  ];
  for (const [status, init] of cases) {
    const expected = await facts(await fetch(`${url}/${status}`, init));
    const response = await api.asFetch()(`${url}/${status}`, init);
    const clone = response.clone();
    expect([await facts(response), await facts(clone)]).toEqual([expected, expected]);
  }
  const refused = await failure(api.asFetch()('/302', { redirect: 'error' }));
  expect(refused.code).toBe('HTTP_TOO_MANY_REDIRECTS');
});

test('openapi-fetch gets retries, headers and error bodies', async () => {
  const { api, url, seen } = await serve(
    reset,
    503,
    json(200, { id: 7 }),
    json(404, { why: 'gone' }),
  );
  const client = createClient({ baseUrl: url, fetch: api.headers({ 'x-key': 'k' }).asFetch() });
  const params = { path: { id: 7 } };
  expect((await client.PUT('/users/{id}', { params, body: { a: 1 } })).data).toEqual({ id: 7 });
  expect((await client.GET('/users/{id}', { params })).error).toEqual({ why: 'gone' });
  const sent = seen.map(({ url, headers, body }) => `${url} ${headers['x-key']} ${body}`);
  expect(sent).toEqual([...Array(3).fill('/users/7 k {"a":1}'), '/users/7 k ']);
  expect(seen[0].headers).toMatchObject({
    'content-type': 'application/json',
    'content-length': '7',
  });
});

describe('the request', () => {
  test('takes headers in any form, and init wins over a Request', async () => {
    const { api, url, seen } = await serve(200);
    const send = api.asFetch();
    await send('/path', {
      headers: [
        ['x-a', '1'],
        ['x-a', '2'],
      ],
      signal: null,
      body: null,
    });
    await send(new URL(url), { method: 'post', body: new URLSearchParams({ a: '1' }) });
    const request = new Request(url, { method: 'PUT', body: 'old', headers: { 'x-a': 'old' } });
    await send(request, { method: 'PATCH', body: 'new', headers: new Headers({ 'x-a': 'new' }) });
    await send(new UndiciRequest(url, { method: 'PUT', body: 'other class' }));
    expect(seen.map(({ method, headers, body }) => [method, headers['x-a'], `${body}`])).toEqual([
      ['GET', '1, 2', ''],
      ['POST', undefined, 'a=1'],
      ['PATCH', 'new', 'new'],
      ['PUT', undefined, 'other class'],
    ]);
  });

  test.each([
    ['a stream', () => Readable.toWeb(Readable.from([Buffer.from('abc')])), 3],
    ['a large body', () => new Blob(Array(17).fill(Buffer.alloc(2 ** 20))), 17 * 2 ** 20],
  ])('is sent whole and once if a Request has %s', async (_name, body, size) => {
    const { api, url, seen } = await serve(503);
    const request = new Request(url, { method: 'PUT', body: body(), duplex: 'half' });
    expect((await api.asFetch()(request)).status).toBe(503);
    expect(seen.map(({ body }) => body.length)).toEqual([size]);
  });

  test('for a data URL is answered without the server', async () => {
    const { api, seen } = await serve(200);
    expect([await (await api.asFetch()('data:,hi')).text(), seen]).toEqual(['hi', []]);
  });

  test('is refused without quoting a bad header, a used body or a check that is not made', async () => {
    const { api, url, seen } = await serve(200);
    const send = api.asFetch();
    const badHeader = await failure(send('/', { headers: { authorization: 'hunter2\n!' } }));
    expect([badHeader.option, badHeader.message.includes('hunter2')]).toEqual(['headers', false]);
    expect((await failure(send('/', { integrity: 'sha256-a' }))).option).toBe('integrity');
    const used = new Request(url, { method: 'PUT', body: 'a' });
    await used.text();
    expect((await failure(send(used))).message).toContain('already been read');
    expect(seen).toEqual([]);
  });
});

describe('the body', () => {
  test.each([200, 400, 503])('of a %i is streamed, with no limit of size', async (status) => {
    let write;
    const { api, sockets } = await serve((response) => {
      response.writeHead(status, { 'content-type': 'text/event-stream' }).flushHeaders();
      write = (text) => response.write(text);
    });
    const response = await api.maxResponseSize(1).asFetch()('/events');
    const events = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (const event of ['data: one\n\n', 'data: two\n\n']) {
      write(event);
      expect((await events.read()).value).toBe(event);
    }
    await events.cancel();
    await until(() => sockets.size === 0);
    expect(response.status).toBe(status);
  });

  test('can be read into a buffer of your own', async () => {
    const { api } = await serve(200);
    const reader = (await api.asFetch()('/')).body.getReader({ mode: 'byob' });
    expect(`${Buffer.from((await reader.read(new Uint8Array(20))).value)}`).toBe('body 200');
    expect((await reader.read(new Uint8Array(20))).done).toBe(true);
  });

  test('fails if it is cut', async () => {
    const { api } = await serve((response) => response.write('a', () => response.socket.end()));
    expect((await failure((await api.asFetch()('/')).text())).code).toBe('HTTP_NETWORK');
  });

  test('ends with the signal of a Request that nobody else keeps', async () => {
    const { api, url } = await serve((response) => response.write('a'));
    const controller = new AbortController();
    const response = await api.asFetch()(new Request(url, { signal: controller.signal }));
    await new Promise(setImmediate);
    collectGarbage();
    controller.abort('stop');
    expect(await failure(response.text())).toBe('stop');
  });
});

describe("the session's rules", () => {
  test('a status is final when it may not be retried, or not in time', async () => {
    const { api, seen } = await serve(reply(429, { 'retry-after': 50 }, 'later'));
    const responses = [
      await api.asFetch()('/', { method: 'POST' }),
      await api.deadline('20s').asFetch()('/'),
    ];
    for (const one of responses) expect([one.status, await one.text()]).toEqual([429, 'later']);
    expect(seen).toHaveLength(2);
  });

  test('the breaker opens, and failures are its errors', async () => {
    const { api } = await serve(500, stall);
    const send = api.retry({ retries: 0 }).circuitBreaker({ failures: 1 }).asFetch();
    expect((await send('/')).status).toBe(500);
    expect((await failure(send('/'))).code).toBe('HTTP_CIRCUIT_OPEN');
    expect((await failure(api.timeout(10).asFetch()('/'))).code).toBe('HTTP_TIMEOUT');
  });

  test('a body holds its slot until it has arrived', async () => {
    const rest = gate();
    const slow = (response) => response.write('a') && rest.promise.then(() => response.end());
    const { api } = await serve(slow, 200);
    const send = api.concurrency(1).maxQueued(0).asFetch();
    const first = await send('/');
    expect((await failure(send('/'))).code).toBe('HTTP_NOT_SENT');
    rest.open();
    await first.text();
    expect((await send('/')).status).toBe(200);
  });

  test('middleware sees a 401 raise, and the last one is the result', async () => {
    const { api, seen } = await serve(401, 200, 401);
    const send = api
      .use((context, next) => {
        context.mergeHeaders({ authorization: `try ${context.attempt}` });
        return next().catch(() => context.retry());
      })
      .asFetch();
    expect(await (await send('/', { method: 'POST', body: 'a' })).text()).toBe('body 200');
    expect(seen.map(({ headers }) => headers.authorization)).toEqual(['try 1', 'try 2']);
    expect(await (await send('/')).text()).toBe('body 401');
  });

  test('the result is a response, whatever middleware returns', async () => {
    const { api } = await serve(404, 200);
    const text = async (session) => (await session.asFetch()('/')).text();
    expect(await text(api.notFoundAsNull())).toBe('body 404');
    expect(await text(api.use(async (_context, next) => (await next()).text()))).toBe('body 200');
    expect(await text(api.use(() => new HTTPResponse('own')))).toBe('own');
    expect((await failure(text(api.use(() => 'no response')))).option).toBe('middleware');
  });
});
