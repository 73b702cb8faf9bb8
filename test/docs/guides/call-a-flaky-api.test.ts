import { createServer } from 'node:http';
import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { gate } from '../../support/index.js';
import { blockRunner } from '../block-runner.js';

const { run, writeFilesOf } = blockRunner();

beforeAll(() => writeFilesOf('docs/guides/call-a-flaky-api.md'));

/** Grants `token-1`, `token-2` and so on. `statusOf` answers each request for a charge. */
async function startApi(statusOf, { expiresIn = 3600, grantStatus = () => 200 } = {}) {
  const api = { grants: 0, charges: [] };
  const server = createServer(async (request, response) => {
    const answer = (status, body) => response.writeHead(status).end(JSON.stringify(body));
    if (request.url === '/token') {
      const number = ++api.grants;
      return answer(grantStatus(number), {
        access_token: `token-${number}`,
        expires_in: expiresIn,
      });
    }
    const key = request.headers['idempotency-key'];
    const charge = { key, token: request.headers.authorization.replace('Bearer ', '') };
    api.charges.push(charge);
    answer(await statusOf(charge, api.charges.length), { id: key });
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());

  async function linesOf(name, source) {
    const { code, stdout, stderr } = await run(
      name,
      `import { checkout } from './checkout.js';
       const pay = (order) => checkout(order, 500).then(
         (result) => console.log(result.id ?? result),
         (error) => console.log(error.code + ' ' + error.status),
       );
       ${source}`,
      { API_URL: `http://127.0.0.1:${server.address().port}`, API_KEY: 'example-key' },
    );
    expect(code, stderr).toBe(0);
    return stdout.trim().split('\n');
  }
  return Object.assign(api, { linesOf });
}

test('a failed charge is retried with the same key and the cached token', async () => {
  const api = await startApi((_, count) => (count === 1 ? 503 : 200));
  expect(await api.linesOf('retry', `await pay('a');`)).toEqual(['charge-a']);
  expect(api.charges).toEqual(Array(2).fill({ key: 'charge-a', token: 'token-1' }));
});

test('twenty callers refresh a rejected token once, even if some get their 401 late', async () => {
  const refreshed = gate();
  let rejected = 0;
  const api = await startApi(async ({ token }) => {
    if (token !== 'token-1') {
      refreshed.open();
      return 200;
    }
    if (++rejected > 10) await refreshed.promise;
    return 401;
  });
  const orders = Array.from({ length: 20 }, (_, index) => index);
  const lines = await api.linesOf('refresh', `await Promise.all([${orders}].map(pay));`);
  expect(lines.sort()).toEqual(orders.map((order) => `charge-${order}`).sort());
  expect({ rejected, grants: api.grants }).toEqual({ rejected: 20, grants: 2 });
});

test('a second 401 reaches the caller', async () => {
  const api = await startApi(() => 401);
  expect(await api.linesOf('rejected', `await pay('a');`)).toEqual(['HTTP_STATUS 401']);
  expect(api.charges.map(({ token }) => token)).toEqual(['token-1', 'token-2']);
});

test('a token that is about to expire is renewed before it is used again', async () => {
  const api = await startApi(() => 200, { expiresIn: 30 });
  await api.linesOf('expiry', `await pay('a'); await pay('b');`);
  expect(api.charges.map(({ token }) => token)).toEqual(['token-1', 'token-2']);
});

test('a failure to get a token is not cached', async () => {
  const api = await startApi(() => 200, { grantStatus: (number) => (number === 1 ? 400 : 200) });
  const lines = await api.linesOf('no-token', `await pay('a'); await pay('b');`);
  expect(lines).toEqual(['HTTP_STATUS 400', 'charge-b']);
});

test('an outage opens the circuit after five requests', async () => {
  const api = await startApi(() => 503);
  const lines = await api.linesOf('outage', `for (const order of 'abc') await pay(order);`);
  expect(lines).toEqual(['HTTP_STATUS 503', 'try later', 'try later']);
  expect(api.charges).toHaveLength(5);
});

test('an outage before the first token opens a circuit too', async () => {
  const api = await startApi(() => 200, { grantStatus: () => 503 });
  const lines = await api.linesOf('cold-outage', `for (const order of 'abc') await pay(order);`);
  expect(lines).toEqual(['HTTP_STATUS 503', 'try later', 'try later']);
  expect(api.grants).toBe(5);
});
