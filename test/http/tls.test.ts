import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import net, { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { Agent } from 'undici';
import { afterAll, afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { exemptHosts } from '../../src/http/transport/proxy.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { runScript, until } from '../support/index.js';
import { failure, quickSession, serve } from './helpers.js';

const folder = mkdtempSync(join(tmpdir(), 'plinthkit-tls-'));
const { key, cert } = selfSignedCertificate();
writeFileSync(join(folder, 'cert.pem'), cert);
afterAll(() => rmSync(folder, { recursive: true }));

beforeEach(() => {
  for (const name of ['HTTP_PROXY', 'HTTPS_PROXY', 'NO_PROXY']) {
    vi.stubEnv(name, undefined);
    vi.stubEnv(name.toLowerCase(), undefined);
  }
});
afterEach(() => vi.unstubAllEnvs());

async function serveTls() {
  const seen = [];
  const server = createServer({ key, cert }, (incoming, response) => {
    seen.push(incoming.headers);
    response.end('secure');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const { port } = server.address() as { port: number };
  return { seen, port, url: `https://127.0.0.1:${port}` };
}

test('a dispatcher that trusts the certificate completes the handshake', async () => {
  const { url } = await serveTls();
  const agent = new Agent({ connect: { ca: cert } });
  onTestFinished(() => agent.close());
  expect(await (await quickSession(url).dispatcher(agent).get('/')).text()).toBe('secure');
});

test('an untrusted certificate is refused before anything is sent', async () => {
  const { url, seen } = await serveTls();
  const error = await failure(quickSession(url).get('/'));
  expect([error.code, error.cause.code]).toEqual(['HTTP_NETWORK', 'DEPTH_ZERO_SELF_SIGNED_CERT']);
  expect(seen).toEqual([]);
});

test('proxy variables apply only when asked for, and not to NO_PROXY', async () => {
  const [target, exempt, proxy] = [await serve(200), await serve(200), await serve(200)];
  vi.stubEnv('HTTP_PROXY', `user:pass@127.0.0.1:${proxy.port}`);
  vi.stubEnv('NO_PROXY', `127.0.0.1:${exempt.port}`);
  const proxied = target.api.proxyFromEnv();
  await proxied.get('/proxied');
  await proxied.get(`${exempt.url}/exempt`);
  await target.api.get('/direct');
  expect([proxy, exempt, target].map(({ seen }) => seen.map(({ url }) => url))).toEqual([
    [`${target.url}/proxied`],
    ['/exempt'],
    ['/direct'],
  ]);
  expect(proxy.seen[0].headers['proxy-authorization']).toBe(`Basic ${btoa('user:pass')}`);
  expect(exempt.seen[0].headers['proxy-authorization']).toBeUndefined();
});

test('a bad proxy variable is named, not quoted', async () => {
  const { api } = await serve(200);
  vi.stubEnv('HTTPS_PROXY', 'http://user:hunter2@127.0.0.1:port');
  const error = await failure(api.proxyFromEnv().get('/'));
  expect(error.message).toContain('HTTPS_PROXY');
  expect(inspect(error)).not.toContain('hunter2');
});

test('https goes through a tunnel, in a process that never loads all of undici', async () => {
  const [target, proxy] = [await serveTls(), await serve(200)];
  const tunnels = [];
  proxy.server.on('connect', (incoming, socket) => {
    tunnels.push(incoming.url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(target.port, '127.0.0.1').on('error', () => {})).pipe(socket);
  });
  const outcome = await runScript(new URL('./fixtures/proxied.ts', import.meta.url), {
    args: [target.url],
    env: { HTTPS_PROXY: proxy.url, NODE_EXTRA_CA_CERTS: join(folder, 'cert.pem') },
  });
  expect(outcome).toMatchObject({ code: 0, stdout: 'secure\n', stderr: '' });
  expect(tunnels).toEqual([`127.0.0.1:${target.port}`]);
});

test('a tunnel that never opens is dropped with its call', async () => {
  const [target, proxy] = [await serveTls(), await serve(200)];
  const controller = new AbortController();
  proxy.server.on('connect', (_incoming, socket) => {
    socket.resume().on('end', () => socket.destroy());
    controller.abort('enough');
  });
  vi.stubEnv('HTTPS_PROXY', proxy.url);
  const call = quickSession(target.url).proxyFromEnv().get('/', { signal: controller.signal });
  expect(await failure(call)).toBe('enough');
  await until(() => proxy.sockets.size === 0, { timeout: 8000 });
});

test('a tunnel whose handshake stalls is dropped with its call', async () => {
  const [target, proxy] = [await serveTls(), await serve(200)];
  const controller = new AbortController();
  proxy.server.on('connect', (_incoming, socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.on('data', () => controller.abort('enough')).on('end', () => socket.destroy());
  });
  vi.stubEnv('HTTPS_PROXY', proxy.url);
  const call = quickSession(target.url).proxyFromEnv().get('/', { signal: controller.signal });
  expect(await failure(call)).toBe('enough');
  await until(() => proxy.sockets.size === 0, { timeout: 8000 });
});

test('a connection to a forwarding proxy that never opens is dropped with its call', async () => {
  const [target, proxy] = [await serve(200), await serve(200)];
  const neverConnects = new net.Socket();
  const spy = vi.spyOn(net, 'connect').mockReturnValue(neverConnects);
  onTestFinished(() => spy.mockRestore());
  vi.stubEnv('HTTP_PROXY', proxy.url);
  await failure(target.api.proxyFromEnv().get('/', { timeout: 10, retry: { retries: 0 } }));
  expect(neverConnects.destroyed).toBe(true);
});

test.each([
  ['100%', '100%'],
  ['p%40ss', 'p@ss'],
])('the proxy password %s is sent as %s', async (written, sent) => {
  const [target, proxy] = [await serve(200), await serve(200)];
  vi.stubEnv('HTTP_PROXY', `http://user:${written}@127.0.0.1:${proxy.port}`);
  await target.api.proxyFromEnv().get('/');
  expect(proxy.seen[0].headers['proxy-authorization']).toBe(`Basic ${btoa(`user:${sent}`)}`);
});

test('NO_PROXY takes a bare IPv6 address, and a star among other entries', () => {
  expect(exemptHosts('localhost, ::1,[::2]:80,a.test:81')).toBe(
    'localhost,[::1],[::2]:80,a.test:81',
  );
  expect(exemptHosts('localhost,*')).toBe('*');
});
