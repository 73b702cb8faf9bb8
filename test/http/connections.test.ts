import { once } from 'node:events';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describeError } from 'plinthkit/errors';
import { HTTPSession } from 'plinthkit/http';
import { Agent, MockAgent } from 'undici';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { selfSignedCertificate } from '../support/certificate.js';
import { gate, until } from '../support/index.js';
import {
  collectGarbage,
  failure,
  listen,
  quickSession,
  serve,
  serveRaw,
  stoppedServer,
  tempFolder,
} from './helpers.js';

const [identity, client, stranger] = [1, 2, 3].map(() => selfSignedCertificate());
const ca = identity.cert;
const text = async (call) => (await call).text();

afterEach(() => vi.unstubAllEnvs());

async function serveTls(options = {}) {
  const server = createServer({ ...identity, ...options }, (_request, response) =>
    response.end('secure'),
  );
  const { url, ...rest } = await listen(server);
  return {
    ...rest,
    server,
    url: url.replace('http', 'https'),
    api: quickSession(url.replace('http', 'https')),
  };
}

const asksForCertificate = { requestCert: true, ca: client.cert };

/** Opens every tunnel to `port`, and notes the requests for them. */
function tunnelTo(port, proxy) {
  const tunnels = [];
  proxy.server.on('connect', (request, socket) => {
    tunnels.push(request.headers);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  return tunnels;
}

describe('tls', () => {
  test('trusts a ca in its variant alone, and an untrusted certificate is tried once', async () => {
    const { api } = await serveTls();
    const trusting = api.tls({ ca: [Buffer.from(ca)] });
    expect(await text(trusting.get('/'))).toBe('secure');
    for (const other of [api, trusting.tls(false), trusting.tls({ ca: stranger.cert })]) {
      const error = await failure(other.get('/'));
      expect(error.message).toMatch(/certificate that is not trusted.*tls\.ca/);
      expect(error.attemptErrors).toHaveLength(1);
    }
    const misnamed = await failure(trusting.tls({ servername: 'other.test' }).get('/'));
    expect([misnamed.cause.code, misnamed.attemptErrors.length]).toEqual([
      'ERR_TLS_CERT_ALTNAME_INVALID',
      1,
    ]);
    expect(await text(api.tls({ rejectUnauthorized: false }).get('/'))).toBe('secure');
  });

  test('a refusal by checkServerIdentity is named, and tried once', async () => {
    const mismatch = new Error('Another key is pinned');
    const { api } = await serveTls();
    const error = await failure(api.tls({ ca, checkServerIdentity: () => mismatch }).get('/'));
    expect(error.message).toContain('certificate that is not trusted');
    expect([error.cause.cause, error.attemptErrors.length]).toEqual([mismatch, 1]);
  });

  test('servername wins over the host of the request', async () => {
    const api = (await serveTls()).api.tls({ ca }).headers({ host: 'other.test' });
    expect((await failure(api.get('/'))).cause.code).toBe('ERR_TLS_CERT_ALTNAME_INVALID');
    expect(await text(api.tls({ servername: 'localhost' }).get('/'))).toBe('secure');
  });

  test("shows the client's certificate, and merges field by field", async () => {
    const trusting = (await serveTls(asksForCertificate)).api.tls({ ca });
    expect(await text(trusting.tls(client).get('/'))).toBe('secure');
    expect((await failure(trusting.get('/'))).code).toBe('HTTP_NETWORK');
  });

  test.each([
    [{ ca: '/etc/ssl/ca.pem' }, 'tls.ca', 'not its path'],
    [{ cert: client.cert }, 'tls', 'go together'],
    [{ cert: client.cert, key: stranger.key }, 'tls', 'mismatch'],
    [{ pfx: Buffer.from('junk'), passphrase: 'hunter2' }, 'tls', 'cannot use'],
    [{ passphrase: 123_456 }, 'tls.passphrase', 'text'],
    [{ rejectUnauthorised: false }, 'tls.rejectUnauthorised', 'unknown'],
  ])('case %# is refused when it is given', async (tls, option, problem) => {
    const error = await failure((async () => new HTTPSession({ tls }))());
    expect([error.option, error.message]).toEqual([option, expect.stringContaining(problem)]);
    expect(inspect(error)).not.toMatch(/hunter2|123456|PRIVATE KEY/);
  });
});

describe('proxy', () => {
  test.each(['http', 'https'])('that is down is named, for %s', async (scheme) => {
    const { url } = await stoppedServer();
    const error = await failure(quickSession(url.replace('http', scheme)).proxy(url).get('/'));
    expect(error.message).toMatch(/could not reach its proxy.*ECONNREFUSED/);
  });

  test('takes every request, whatever the variables say', async () => {
    const [target, proxy] = [await serve(200), await serve(200)];
    vi.stubEnv('no_proxy', '*');
    const proxied = target.api.proxyFromEnv().proxy(`http://api-key@127.0.0.1:${proxy.port}`);
    await proxied.get('/a');
    await proxied.proxy(false).get('/b');
    const headers = { 'proxy-authorization': `Basic ${btoa('api-key:')}` };
    expect(proxy.seen).toMatchObject([{ url: `${target.url}/a`, headers }]);
    expect(target.seen).toMatchObject([{ url: '/b' }]);
  });

  test.each([
    ['http', () => serve(200)],
    ['https', serveTls],
  ])('over %s tunnels with the tls settings', async (_name, start) => {
    const [target, proxy] = [await serveTls(asksForCertificate), await start()];
    const tunnels = tunnelTo(target.port, proxy);
    const url = new URL(proxy.url.replace('//', '//user:p%40ss@'));
    expect(await text(target.api.with({ proxy: url, tls: { ca, ...client } }).get('/'))).toBe(
      'secure',
    );
    expect(tunnels).toMatchObject([{ 'proxy-authorization': `Basic ${btoa('user:p@ss')}` }]);
    const untrusted = await failure(target.api.proxy(url).get('/'));
    expect([untrusted.message, untrusted.attemptErrors.length]).toEqual([
      expect.stringContaining('not trusted'),
      1,
    ]);
  });

  test.each([
    ['https', 407, 1],
    ['http', 407, 1],
    ['https', 403, 1],
    ['https', 502, 3],
  ])('refusing %s with %i is named, after %i tries', async (scheme, status, tries) => {
    const proxy = await serveRaw((socket) =>
      socket.write(`HTTP/1.1 ${status} No\r\ncontent-length: 9\r\n\r\nopen`),
    );
    const api = quickSession(`${scheme}://127.0.0.1:${proxy.port}`);
    const error = await failure(api.proxy(proxy.url.replace('//', '//user:hunter2@')).post('/'));
    expect(error).toMatchObject({ code: 'HTTP_NETWORK', status });
    expect(error.message).toContain(`refused by the proxy with status ${status}`);
    expect(error.attemptErrors).toHaveLength(tries);
    expect(inspect(error)).not.toContain('hunter2');
    if (tries === 1) expect(describeError(error).retryable).toBe(false);
    await until(() => proxy.sockets.size === 0);
  });

  test.each(['socks5://user:hunter2@a', 'http://user:hunter2@a:port', '', 1])(
    'case %# is refused',
    (proxy) => {
      expect(() => new HTTPSession({ proxy })).toThrow(/^Invalid option "proxy"(?!.*hunter2)/);
    },
  );
});

test('socketPath takes every request, with or without a base URL', async () => {
  const socketPath = join(tempFolder(), 'api.sock');
  const api = quickSession().socketPath(socketPath);
  expect((await failure(api.post('/'))).message).toContain('could not connect (ENOENT)');
  const server = createHttpServer(({ headers, url }, response) => response.end(headers.host + url));
  await once(server.listen(socketPath), 'listening');
  onTestFinished(() => void server.close());
  expect(await text(api.get('/info'))).toBe('localhost/info');
  expect(await text(api.baseUrl('http://engine.test/v1').get('/info'))).toBe('engine.test/v1/info');
});

test.each(['handshake', 'tunnel'])(
  'connectTimeout ends a silent %s, and a POST is retried',
  async (kind) => {
    const silent = await serveRaw(() => {});
    const api = quickSession(silent.url.replace('http', 'https')).connectTimeout(20);
    const error = await failure(api.proxy(kind === 'tunnel' && silent.url).post('/'));
    expect([error.code, error.attemptErrors.length]).toEqual(['HTTP_TIMEOUT', 3]);
    expect(error.message).toContain('while connecting');
    await until(() => silent.sockets.size === 0);
  },
);

test('close ends the connections of variants that nobody keeps', async () => {
  const { api, sockets, server } = await serve(200);
  server.keepAliveTimeout = 600_000;
  for (const timeout of ['7s', '8s']) await api.connectTimeout(timeout).get('/');
  await new Promise(setImmediate);
  collectGarbage();
  expect(sockets.size).toBe(2);
  await api.close();
  await until(() => sockets.size === 0);
});

test('close cuts off calls that wait in a backoff, in middleware or on a dispatcher', async () => {
  const { api, seen } = await serve((response, { url }) => {
    if (url === '/busy') response.writeHead(503, { 'retry-after': 50 }).end();
    if (url === '/stream') response.write('a');
  });
  const dispatcher = new Agent();
  onTestFinished(() => dispatcher.close());
  const own = api.dispatcher(dispatcher).timeout('1h');
  const backingOff = gate();
  const calls = [
    api.logger({ warn: backingOff.open }).get('/busy'),
    own.use(() => new Promise(() => {})).get('/'),
    own.get('/silent'),
    own
      .asFetch()('/stream')
      .then((response) => response.text()),
  ].map(failure);
  await Promise.all([backingOff.promise, until(() => seen.length === 3)]);
  await api.close({ timeout: 0 });
  expect((await Promise.all(calls)).map(({ code }) => code)).toEqual(
    Array(4).fill('CLIENT_CLOSED'),
  );
});

test('settings that would be ignored are refused, but a mock can replace them', async () => {
  const dispatcher = new MockAgent();
  dispatcher.get('https://mock.test').intercept({ path: '/' }).reply(200, 'mocked');
  const mocked = quickSession('https://mock.test').tls({ ca }).dispatcher(dispatcher);
  expect(await text(mocked.timeout('1s').get('/'))).toBe('mocked');
  expect(() => mocked.connectTimeout('1s')).toThrow(/"connectTimeout": a dispatcher/);
  expect(() => mocked.with({ proxy: 'a:1', dispatcher: false }).socketPath('/a')).toThrow(
    /only one/,
  );
});
