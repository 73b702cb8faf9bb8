import { HTTPCircuitOpenError } from 'plinthkit/http';
import { afterEach, expect, test, vi } from 'vitest';
import { Breaker } from '../../src/http/policy/breaker.js';
import { until } from '../support/index.js';
import { failure, quickSession, reply, reset, serve, stall } from './helpers.js';

afterEach(() => {
  vi.restoreAllMocks();
  vi.useRealTimers();
});

const realNow = performance.now.bind(performance);
const skipTo = (minutes) =>
  vi.spyOn(performance, 'now').mockImplementation(() => realNow() + minutes * 60_000);

test('failures in a row open one origin, for derived variants only', async () => {
  const { api, seen } = await serve(500, 404, reset, 503, 200);
  const other = await serve(200);
  const guarded = api.circuitBreaker({ failures: 2 });
  expect((await failure(guarded.get('/'))).status).toBe(404);
  const error = await failure(guarded.get('/'));
  expect(error).toBeInstanceOf(HTTPCircuitOpenError);
  expect([error.cause.status, error.status, error.attemptErrors.length]).toEqual([503, 503, 3]);
  expect((await failure(guarded.timeout('1m').stream('/'))).code).toBe('HTTP_CIRCUIT_OPEN');
  expect(seen).toHaveLength(4);
  await Promise.all([guarded.get(other.url), api.get('/'), guarded.circuitBreaker().get('/')]);
});

test('one probe at a time decides, and an aborted one makes way', async () => {
  const { api, seen } = await serve(500, stall, 500, 200);
  const guarded = api.circuitBreaker({ failures: 1 }).retry({ retries: 0 });
  const code = async () => (await failure(guarded.get('/'))).code;
  await code();
  skipTo(1);
  const controller = new AbortController();
  const probe = failure(guarded.get('/', { signal: controller.signal }));
  expect(await code()).toBe('HTTP_CIRCUIT_OPEN');
  await until(() => seen.length === 2);
  controller.abort();
  await probe;
  expect([await code(), await code()]).toEqual(['HTTP_STATUS', 'HTTP_CIRCUIT_OPEN']);
  skipTo(2);
  await guarded.get('/');
  await Promise.all([guarded.get('/'), guarded.get('/')]);
});

test('a redirect is charged to the origin that failed, here by timing out', async () => {
  const down = await serve(stall);
  const { api } = await serve((response, { url }) =>
    response.writeHead(url === '/away' ? 302 : 200, { location: down.url }).end(),
  );
  const guarded = api.circuitBreaker({ failures: 1 }).retry({ retries: 0 });
  await failure(guarded.get(down.url, { timeout: 100 }));
  expect(await failure(guarded.get('/away'))).toMatchObject({
    code: 'HTTP_CIRCUIT_OPEN',
    url: `${down.url}/`,
  });
  await guarded.get('/');
});

test('a late success does not close a circuit, and old origins are forgotten', () => {
  const breaker = new Breaker({ failures: 1, resetAfter: 600_000 });
  const early = breaker.admit('first');
  breaker.admit('first')('failing');
  early('healthy');
  expect(breaker.refuses('first')).toBe(true);
  for (let index = 0; index < 1000; index++) breaker.admit(`${index}`)('failing');
  expect([breaker.refuses('first'), breaker.refuses('0')]).toEqual([false, true]);
});

test('a queue behind a circuit that opens is refused unsent', async () => {
  const { api, seen } = await serve(500);
  const guarded = api.concurrency(1).circuitBreaker({ failures: 1 }).retry({ retries: 0 });
  const errors = await Promise.all(Array.from({ length: 500 }, () => failure(guarded.get('/'))));
  expect([seen.length, errors.at(-1).code]).toEqual([1, 'HTTP_CIRCUIT_OPEN']);
});

test('a silent origin opens its circuit although the queue leaves each request little time', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const guarded = quickSession('http://silent.test')
    .dispatcher({ dispatch() {} })
    .with({
      concurrency: 1,
      circuitBreaker: { failures: 3 },
      timeout: 1000,
      retry: { retries: 0 },
    });
  const calls = [];
  for (let index = 0; index < 20; index++) {
    calls.push(failure(guarded.get('/')));
    await vi.advanceTimersByTimeAsync(250);
  }
  await vi.advanceTimersByTimeAsync(1000);
  const codes = (await Promise.all(calls)).map(({ code }) => code);
  // Without the parts of failures, it would stay closed.
  expect(codes.slice(10)).toEqual(Array(10).fill('HTTP_CIRCUIT_OPEN'));
});

test('a status counts even if its body is refused', async () => {
  const broken = (status) => reply(status, { 'content-encoding': 'gzip' }, 'not gzip');
  const { api } = await serve(broken(503), broken(200), broken(503));
  const guarded = api.circuitBreaker({ failures: 2 }).retry({ retries: 0 });
  for (const code of ['STATUS', 'BAD_ENCODING', 'STATUS', 'STATUS', 'CIRCUIT_OPEN']) {
    expect((await failure(guarded.get('/'))).code).toBe(`HTTP_${code}`);
  }
});
