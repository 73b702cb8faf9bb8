import { ClosedError, HTTPSession } from 'plinthkit/http';
import { expect, test } from 'vitest';
import { gate, runScript, until } from '../support/index.js';
import { failure, serve, serveRaw } from './helpers.js';

test('a variant changes neither its base nor a sibling, and copies its options', async () => {
  const { api, seen } = await serve(409);
  const [headers, pass] = [{ 'x-a': '1' }, [409]];
  const variant = api.with({ headers, statuses: { pass } });
  const sibling = variant.headers({ 'x-a': '2' }).use(() => 'own');
  headers['x-a'] = 'changed';
  pass.length = 0;
  expect([api, variant, sibling].every(Object.isFrozen)).toBe(true);
  expect((await variant.with({ headers: undefined }).get('/')).status).toBe(409);
  await failure(api.get('/'));
  expect(seen.map(({ headers }) => headers['x-a'])).toEqual(['1', undefined]);
});

test.each([
  ['timeout', { timeout: 0 }],
  ['deadline', { deadline: 'soon' }],
  ['retry.retries', { retry: { retries: -1 } }],
  ['retry.backoff', { retry: { backoff: 100 } }],
  ['baseUrl', { baseUrl: 'localhost:3000' }],
  ['baseURL', { baseURL: '' }],
  ['dispatcher', { dispatcher: {} }],
  ['headers.expect', { headers: { Expect: '100-continue' } }],
])('a bad %s is named', (option, options) => {
  expect(() => new HTTPSession(options)).toThrow(`"${option}"`);
});

test('variants share connections', async () => {
  const { api, sockets } = await serve(200);
  for (let index = 0; index < 10; index++) await api.headers({ 'x-index': index }).get('/');
  expect(sockets.size).toBeLessThanOrEqual(2);
});

test('close drains calls with their retries, then closes every variant', async () => {
  const answer = gate();
  const busy = (response) => answer.promise.then(() => response.writeHead(503).end());
  const { api, sockets } = await serve(busy, 200);
  const call = api.get('/');
  const closed = api.timeout('1m')[Symbol.asyncDispose]();
  expect(await failure(api.get('/'))).toBeInstanceOf(ClosedError);
  answer.open();
  expect((await call).status).toBe(200);
  await Promise.all([closed, api.close()]);
  await until(() => sockets.size === 0);
});

test('importing sets no global of undici, and no idle or connecting socket holds the process', async () => {
  const { url, server } = await serve(200);
  server.keepAliveTimeout = 600_000;
  const silent = await serveRaw(() => {});
  const { stdout, ...outcome } = await runScript(new URL('./fixtures/exit.ts', import.meta.url), {
    args: [url, silent.url.replace('http', 'https')],
  });
  expect(outcome).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(stdout)).toEqual({
    addedGlobals: ['Symbol(plinthkit.registry)'],
    status: 200,
    code: 'HTTP_TIMEOUT',
    busy: [],
  });
});
