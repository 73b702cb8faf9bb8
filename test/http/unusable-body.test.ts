import { gzipSync } from 'node:zlib';
import { HTTPStatusError } from 'plinthkit/http';
import { describe, expect, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { failure, firstDelay, reply, serve } from './helpers.js';

const cut = (response) => response.write('cut', () => response.socket.end());
const bodies = {
  mislabelled: ['HTTP_BAD_ENCODING', { 'content-encoding': 'gzip' }, (one) => one.end('plain')],
  cut: ['HTTP_NETWORK', { 'content-length': 50 }, cut],
  'cut between chunks': ['HTTP_NETWORK', {}, cut],
  'too large': ['HTTP_RESPONSE_TOO_LARGE', {}, (one) => one.write('x'.repeat(101))],
  'declared too large': [
    'HTTP_RESPONSE_TOO_LARGE',
    { 'content-length': 101 },
    (one) => one.write('x'),
  ],
  stalled: ['HTTP_TIMEOUT', {}, (one) => one.write('x')],
};

describe.each(Object.entries(bodies))('when the body is %s', (name, [code, labels, write]) => {
  const answer = (status, headers?) => (response) =>
    write(response.writeHead(status, { ...labels, ...headers }));
  async function start(...replies) {
    const server = await serve(...replies);
    const api = server.api.maxResponseSize(100).timeout(name === 'stalled' ? '1s' : '1m');
    return { ...server, api };
  }

  test('a status that raises is raised once, and its body cannot be read', async () => {
    const { api, seen, sockets } = await start(answer(400, { 'x-why': 'no' }));
    for (const error of [await failure(api.get('/')), await failure(api.stream('/'))]) {
      expect(error).toBeInstanceOf(HTTPStatusError);
      expect([error.status, error.cause.code]).toEqual([400, code]);
      expect(error.response.headers.get('x-why')).toBe('no');
      expect(await failure(error.response.text())).toBe(error.cause);
    }
    expect(seen).toHaveLength(2);
    if (name !== 'mislabelled') await until(() => sockets.size === 0);
  });

  test('a status that is retried has its Retry-After honoured', async () => {
    const { api } = await start(answer(429, { 'retry-after': 7 }));
    expect(await firstDelay(api)).toBe(7000);
  });

  test('a 404 is null however it is routed, and a status that passes fails', async () => {
    const { api } = await start(answer(404));
    const passing = api.statuses({ pass: [404] }).retry({ retries: 0 });
    const calls = [api, passing].map((session) => session.notFoundAsNull().get('/'));
    const [error, ...results] = await Promise.all([failure(passing.get('/')), ...calls]);
    expect([error.code, ...results]).toEqual([code, null, null]);
  });

  test('a redirect is followed', async () => {
    const { api } = await start(answer(302, { location: '/next' }), 200);
    expect(await (await api.timeout('1m').get('/')).text()).toBe('body 200');
  });
});

test('a redirect keeps its connection if its body is whole, and drops it if not', async () => {
  const dropped = gate();
  const open = (response) =>
    response.writeHead(302, { location: '/c' }).on('close', dropped.open).write('.');
  const { api, server, sockets } = await serve(
    reply(302, { location: '/b' }, 'moved'),
    200,
    open,
    200,
  );
  let closed = 0;
  server.on('connection', (socket) => socket.on('close', () => closed++));
  await api.get('/a');
  await api.get('/a');
  await dropped.promise;
  await until(() => closed === 1);
  expect(sockets.size).toBeGreaterThan(0);
});

test('an error status whose body stalls is routed at the deadline', async () => {
  const { api } = await serve((response) => response.writeHead(404).write('x'));
  const hurried = api.deadline('1s');
  const [error, found] = await Promise.all([
    failure(hurried.get('/')),
    hurried.notFoundAsNull().get('/'),
  ]);
  expect([error.status, error.cause.code, found]).toEqual([404, 'HTTP_DEADLINE', null]);
});

test('an abort during the body of an error status rejects with its reason', async () => {
  const controller = new AbortController();
  const { api } = await serve((response) => {
    response.writeHead(404).write('x', () => setImmediate(() => controller.abort('stop')));
  });
  expect(await failure(api.notFoundAsNull().get('/', { signal: controller.signal }))).toBe('stop');
});

test('notFoundAsNull(false) undoes it, and keeps the other middleware', async () => {
  const { api } = await serve(404);
  let runs = 0;
  const lenient = api.notFoundAsNull().use((_context, next) => ++runs && next());
  expect((await failure(lenient.notFoundAsNull(false).get('/'))).status).toBe(404);
  expect(await lenient.get('/')).toBeNull();
  expect(runs).toBe(2);
});

describe('content-encoding', () => {
  const zipped = gzipSync('text');

  test.each(['compress', 'dcb', 'gzip, xz'])('%s fails, unless the body is empty', async (name) => {
    const labelled = (body) => reply(200, { 'content-encoding': name }, body);
    const { api } = await serve(labelled('bytes'), labelled(''));
    const error = await failure(api.get('/'));
    expect(error.code).toBe('HTTP_BAD_ENCODING');
    expect(error.message).toMatch(/Node cannot decode .*decompress\(false\)/);
    expect(await (await api.get('/')).text()).toBe('');
  });

  test.each([
    ['none', 'text'],
    ['binary', 'text'],
    ['aws-chunked, gzip', zipped],
  ])('a label that is no compression is ignored in "%s"', async (name, body) => {
    const { api } = await serve(reply(200, { 'content-encoding': name }, body));
    expect(await (await api.get('/')).text()).toBe('text');
  });

  test('decompress(false) gives the bytes as sent, and asks for no compression', async () => {
    const headers = { 'content-encoding': 'gzip', 'content-length': zipped.length };
    const { api, seen } = await serve(reply(200, headers, zipped));
    const raw = api.decompress(false);
    expect(Buffer.from(await (await raw.get('/')).bytes())).toEqual(zipped);
    const totals = [];
    const onProgress = ({ total }) => totals.push(total);
    const options = { onProgress, headers: { 'accept-encoding': 'gzip' } };
    for await (const chunk of await raw.stream('/', options)) expect(chunk).toEqual(zipped);
    expect(totals).toEqual([zipped.length]);
    expect(await (await raw.decompress().get('/')).text()).toBe('text');
    const asked = seen.map((request) => request.headers['accept-encoding']);
    expect(asked).toEqual([undefined, 'gzip', 'gzip, deflate, br']);
  });
});
