import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer } from 'node:tls';
import { describeError } from 'plinthkit/errors';
import { Agent, interceptors, request } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import {
  hangUp,
  quickSession,
  reply,
  reset,
  serve,
  serveRaw,
  stall,
  stoppedServer,
} from '../http/helpers.js';
import { selfSignedCertificate } from '../support/certificate.js';
import { thrownBy, verdict, verdictOn } from './helpers.js';

const BROKEN = '502 UPSTREAM_ERROR';
const PASSING = '502 UPSTREAM_ERROR retry';

test.each([
  [400, BROKEN, BROKEN],
  [401, BROKEN, BROKEN],
  [404, BROKEN, BROKEN],
  [429, PASSING, PASSING],
  [500, PASSING, BROKEN],
  [503, PASSING, PASSING],
])("an upstream's %i is %s, and %s after a POST", async (status, ofGet, ofPost) => {
  const { api, url } = await serve(reply(status, { 'www-authenticate': 'private' }, 'private'));
  const error = await thrownBy(api.get('/private'));
  expect([verdict(error), await verdictOn(api.post('/'))]).toEqual([ofGet, ofPost]);
  expect(JSON.stringify(describeError(error))).not.toMatch(/private|127/);
  const agent = new Agent();
  onTestFinished(() => agent.close());
  const dispatcher = agent.compose(interceptors.responseError());
  expect(await verdictOn(request(url, { dispatcher }))).toBe(ofGet);
});

test("an unusable response is not the caller's 422", async () => {
  const { api } = await serve(
    reply(200, {}, '{"id":"7"}'),
    reply(200, {}, '{'),
    reply(200, { 'content-encoding': 'gzip' }, 'plain text'),
    reply(302, { location: '/' }),
  );
  const schema = z.object({ id: z.number() });
  for (const code of ['SCHEMA_MISMATCH', 'BAD_JSON', 'BAD_ENCODING', 'TOO_MANY_REDIRECTS']) {
    const error = await thrownBy(async () => (await api.get('/')).json(schema));
    expect([error.code, verdict(error)]).toEqual([`HTTP_${code}`, BROKEN]);
    expect(describeError(error).issues).toBeUndefined();
  }
});

test('a refused connection may be retried, even for a POST', async () => {
  const { api, url } = await stoppedServer();
  expect(await verdictOn(api.post('/'))).toBe(PASSING);
  expect(await verdictOn(fetch(url))).toBe(PASSING);
  expect(await verdictOn(request(url))).toBe('503 SERVICE_UNAVAILABLE retry');
});

test.each([reset, hangUp])('a POST whose connection broke may have taken effect', async (end) => {
  const { api, url } = await serve(end);
  expect(await verdictOn(api.post('/'))).toBe(BROKEN);
  expect(await verdictOn(api.get('/'))).toBe(PASSING);
  expect(await verdictOn(fetch(url))).toBe(PASSING);
});

test('a body that breaks off may be retried, and an answer that is not HTTP may not', async () => {
  const cut = await serveRaw((socket) =>
    socket.end('HTTP/1.1 200 OK\r\ncontent-length: 9\r\n\r\na'),
  );
  expect(await verdictOn(async () => (await fetch(cut.url)).text())).toBe(PASSING);
  const { api, url } = await serveRaw((socket) => socket.end('nonsense\r\n\r\n'));
  for (const work of [() => api.get('/'), () => fetch(url), () => request(url)]) {
    expect(await verdictOn(work)).toBe(BROKEN);
  }
});

test('a timeout is a 504, and any other abort a 503', async () => {
  const { api, url } = await serve(stall);
  for (const work of [
    () => api.with({ timeout: 30 }).get('/'),
    () => api.with({ deadline: 30 }).get('/'),
    () => fetch(url, { signal: AbortSignal.timeout(30) }),
    () => request(url, { headersTimeout: 30 }),
    () => sleep(60_000, null, { signal: AbortSignal.timeout(1) }),
  ]) {
    expect(await verdictOn(work), String(work)).toBe('504 TIMEOUT retry');
  }
  expect(await verdictOn(api.with({ timeout: 200 }).post('/'))).toBe('504 TIMEOUT');
  expect(await verdictOn(fetch(url, { signal: AbortSignal.abort() }))).toBe('503 CANCELLED retry');
});

test('a TLS failure does not get better', async () => {
  // Any server with a self-signed certificate will do, since no handshake completes.
  const selfSigned = createServer(selfSignedCertificate());
  await once(selfSigned.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void selfSigned.close());
  const plain = await serve(200);
  for (const { port } of [selfSigned.address(), plain]) {
    const url = `https://127.0.0.1:${port}`;
    for (const work of [() => quickSession(url).get('/'), () => fetch(url), () => request(url)]) {
      expect(await verdictOn(work)).toBe(BROKEN);
    }
  }
});
