import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import fc from 'fast-check';
import { OptionError } from 'plinthkit/http';
import { FormData as UndiciFormData } from 'undici';
import { describe, expect, test } from 'vitest';
import { failure, quickSession, serve } from './helpers.js';

test('every method', async () => {
  const { api, seen } = await serve(200);
  const methods = ['get', 'head', 'post', 'put', 'patch', 'delete', 'options'];
  for (const method of methods) await api[method]('/');
  await api.request('propfind', '/');
  expect(seen.map(({ method }) => method.toLowerCase())).toEqual([...methods, 'propfind']);
});

test.each([
  ['/v1', '/users', undefined, '/v1/users'],
  ['/v1/', 'users', undefined, '/v1/users'],
  ['/v1', '', undefined, '/v1'],
  ['/v1', '?a=1#top', undefined, '/v1?a=1'],
  ['/v1', 'users:batch', undefined, '/v1/users:batch'],
  ['', '//127.0.0.1/x', undefined, '//127.0.0.1/x'],
  ['', '/a b/é', undefined, '/a%20b/%C3%A9'],
  ['/v1?key=k', '/a?s=%7e&n=1', { n: 0 }, '/v1/a?key=k&s=%7e&n=0'],
  [
    '',
    '/',
    { a: [1, 2], b: null, c: false, d: new Date(0) },
    '/?a=1&a=2&c=false&d=1970-01-01T00%3A00%3A00.000Z',
  ],
])('base %j and path %j', async (base, path, query, expected) => {
  const { api, url, seen } = await serve(200);
  await api.baseUrl(url + base).get(path, { query });
  expect(seen[0].url).toBe(expected);
});

test('text in a query or form stays text', async () => {
  const { api, url, seen } = await serve(200);
  const text = fc.string({ unit: 'binary' });
  const property = fc.asyncProperty(text, text, async (name, value) => {
    await api.post('/', { query: { [name]: value }, form: { [name]: value } });
    expect([...new URL(url + seen.at(-1).url).searchParams]).toEqual([[name, value]]);
    expect([...new URLSearchParams(`${seen.at(-1).body}`)]).toEqual([[name, value]]);
  });
  await fc.assert(property, { seed: 1, numRuns: 50 });
});

describe('bodies', () => {
  test.each([
    [{ json: { a: 'é' } }, '{"a":"é"}', 'application/json'],
    [{ json: null }, 'null', 'application/json'],
    [{ form: { a: 'b c' } }, 'a=b+c', 'application/x-www-form-urlencoded'],
    [{ body: new URLSearchParams('a=1') }, 'a=1', 'application/x-www-form-urlencoded'],
    [{ body: 'é' }, 'é', 'text/plain;charset=UTF-8'],
    [{ body: Buffer.from('abcd').subarray(1, 3) }, 'bc', undefined],
    [{ body: new Uint8Array([97]).buffer }, 'a', undefined],
    [{ body: new Blob(['blob'], { type: 'a/b' }) }, 'blob', 'a/b'],
    [{ body: new Blob([]) }, '', undefined],
    [{ json: 1, headers: { 'Content-Type': 'a/b+json' } }, '1', 'a/b+json'],
  ])('arrive whole on every attempt (%#)', async (options, content, type) => {
    const { api, seen } = await serve(503, 200);
    await api.put('/', options);
    const sent = seen.map(({ body, headers }) => [`${body}`, headers['content-type']]);
    expect(sent).toEqual(Array(2).fill([content, type]));
  });

  test('bytes are copied when given', async () => {
    const { api, seen } = await serve(200);
    const body = Buffer.from('abc');
    const call = api.put('/', { body });
    body.fill(0);
    await call;
    expect(`${seen[0].body}`).toBe('abc');
  });

  test.each([FormData, UndiciFormData])('multipart (%#)', async (Form) => {
    const { api, seen } = await serve(503, 200);
    const form = new Form();
    form.append('a"\r\nb', 'é');
    form.append('file', new Blob([new Uint8Array([0, 255])], { type: 'image/png' }), 'é.png');
    await api.headers({ 'content-type': 'application/json' }).put('/', { form });
    expect(seen[1].body).toEqual(seen[0].body);
    const parsed = await new Response(seen[1].body, { headers: seen[1].headers }).formData();
    expect(parsed.get('a"\r\nb')).toBe('é');
    expect(parsed.get('file')).toMatchObject({ name: 'é.png', type: 'image/png' });
    expect([...new Uint8Array(await parsed.get('file').arrayBuffer())]).toEqual([0, 255]);
  });

  test.each([
    () => Readable.from(['a', 'b']),
    () => new Blob(['ab']).stream(),
    async function* () {
      yield* ['a', Buffer.from('b')];
    },
  ])('a stream is sent once (%#)', async (open) => {
    const { api, seen } = await serve(503);
    const body = open();
    expect((await failure(api.put('/', { body }))).status).toBe(503);
    await expect(api.put('/', { body })).rejects.toThrow('already been read');
    expect(seen.map(({ body }) => `${body}`)).toEqual(['ab']);
  });

  test("a stream's own error passes through, and the server gets no whole request", async () => {
    const { api, seen } = await serve(200);
    const error = new Error('disk');
    async function* broken() {
      yield 'a';
      throw error;
    }
    expect(await failure(api.put('/', { body: broken() }))).toBe(error);
    const body = createReadStream(new URL('./missing', import.meta.url));
    expect((await failure(api.put('/', { body }))).code).toBe('ENOENT');
    expect(seen).toEqual([]);
  });

  test('a stream that stalls is timed out and destroyed', async () => {
    const { api } = await serve(200);
    await api.get('/');
    const body = new PassThrough();
    body.write('a');
    expect((await failure(api.put('/', { body, timeout: 300 }))).code).toBe('HTTP_TIMEOUT');
    expect(body.destroyed).toBe(true);
  });
});

describe('headers', () => {
  test('merge by name, whatever the case', async () => {
    const { api, seen } = await serve(200);
    let calls = 0;
    const session = api.userAgent(() => `agent/${++calls}`).headers({ A: '1', B: '1', C: '1' });
    await session
      .headers({ a: 2, b: null, c: undefined })
      .get('/', { headers: new Headers({ D: '3' }) });
    await session.get('/', { headers: { range: 'bytes=0-1' } });
    expect(seen[0].headers).toMatchObject({ a: '2', c: '1', d: '3', 'user-agent': 'agent/1' });
    expect(seen[0].headers.b).toBeUndefined();
    expect(seen[1].headers).toMatchObject({
      a: '1',
      'user-agent': 'agent/2',
      'accept-encoding': 'identity',
    });
  });

  test('of the session and its middleware stay on its origin', async () => {
    const [home, other] = [await serve(200), await serve(200)];
    const api = quickSession(`${home.url.replace('//', '//me:p%40ss@')}?key=k`)
      .headers({ 'x-key': 'k', 'x-team': 't' })
      .crossOriginHeaders(['X-Team'])
      .use((context, next) => {
        context.mergeHeaders({ 'x-token': 't' });
        return next();
      });
    await api.get(`${home.url}/a`);
    await api.get(`${other.url}/a`, { headers: { 'x-own': 'o' } });
    const authorization = `Basic ${btoa('me:p@ss')}`;
    expect(home.seen[0].headers).toMatchObject({ authorization, 'x-key': 'k', 'x-token': 't' });
    const names = Object.keys(other.seen[0].headers).filter((name) => /^(x-|auth)/.test(name));
    expect([other.seen[0].url, ...names]).toEqual(['/a', 'x-team', 'x-own']);
  });

  test('go to any URL when there is no base URL', async () => {
    const { url, seen } = await serve(200);
    await quickSession().headers({ authorization: 'a' }).get(new URL(url));
    expect(seen[0].headers.authorization).toBe('a');
  });
});

test.each([
  ['url', (api) => api.get('ftp://127.0.0.1/')],
  ['url', (api) => api.get(undefined)],
  ['url', () => quickSession().get('/path')],
  ['method', (api) => api.request('GET /', '/')],
  ['jsn', (api) => api.post('/', { jsn: 1 })],
  ['json', (api) => api.post('/', { json: 1n })],
  ['json', (api) => api.post('/', { json: 1, body: '' })],
  ['body', (api) => api.post('/', { body: { a: 1 } })],
  ['body', (api) => api.get('/', { body: 'a' })],
  ['query.a', (api) => api.get('/', { query: { a: {} } })],
  ['headers.a', (api) => api.get('/', { headers: { a: 'b\r\nc: d' } })],
  ['headers', (api) => api.get('/', { headers: { 'a b': 'c' } })],
  ['userAgent', (api) => api.userAgent(() => 'a\nb').get('/')],
  ['signal', (api) => api.get('/', { signal: {} })],
])('a bad %s is named, and nothing is sent (%#)', async (option, call) => {
  const { api, sockets } = await serve(200);
  const error = await failure(call(api));
  expect(error).toBeInstanceOf(OptionError);
  expect([error.option, sockets.size]).toEqual([option, 0]);
});

test('a web stream that stalls is cancelled when its call ends', async () => {
  const { api } = await serve(200);
  const controller = new AbortController();
  let cancelled = false;
  const cancel = () => {
    cancelled = true;
  };
  const body = new ReadableStream({ pull: () => controller.abort(), cancel }, { highWaterMark: 0 });
  await failure(api.post('/', { body, signal: controller.signal }));
  await expect.poll(() => cancelled, { timeout: 5000 }).toBe(true);
});
