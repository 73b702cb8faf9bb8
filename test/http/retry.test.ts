import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { HTTPSession, HTTPStatusError, HTTPTimeoutError, plainDelay } from 'plinthkit/http';
import { describe, expect, test } from 'vitest';
import { gate, until } from '../support/index.js';
import { failure, firstDelay, reply, reset, serve, stall, stoppedServer } from './helpers.js';

test("the last error holds the response and each attempt's error", async () => {
  const { api } = await serve(reset, 500, reply(503, { 'x-why': 'busy' }, 'later'));
  const error = await failure(api.get('/a'));
  expect(error).toBeInstanceOf(HTTPStatusError);
  expect(error).toMatchObject({ code: 'HTTP_STATUS', method: 'GET', status: 503 });
  expect(error.response.headers.get('x-why')).toBe('busy');
  expect(await error.response.text()).toBe('later');
  expect(error.attemptErrors.map((each) => each.status)).toEqual([undefined, 500, 503]);
});

test('retries count the tries after the first, per session or per call', async () => {
  const { api, seen } = await serve(503);
  await failure(api.retry({ retries: 0 }).get('/'));
  expect(seen).toHaveLength(1);
  await failure(api.get('/', { retry: { retries: 4 } }));
  expect(seen).toHaveLength(6);
});

test('the default backoff is jittered', async () => {
  const { url } = await serve(503);
  await using api = new HTTPSession({ baseUrl: url });
  const delays = await Promise.all(Array.from({ length: 10 }, () => firstDelay(api)));
  expect(delays.every((delay) => delay >= 100 && delay <= 200)).toBe(true);
  expect(new Set(delays).size).toBeGreaterThan(1);
});

describe.each(['post', 'patch'])('%s', (method) => {
  test.each([503, reset, stall])('is not repeated once it has left (%#)', async (fault) => {
    const { api, seen } = await serve(fault, 200);
    const error = await failure(api.timeout(500)[method]('/', { json: 1 }));
    expect(error.attemptErrors).toHaveLength(1);
    await until(() => seen.length === 1);
  });

  test('is repeated with an idempotency key, or when allowed', async () => {
    const { api, seen } = await serve(503);
    await failure(api[method]('/', { headers: { 'Idempotency-Key': 'k' } }));
    await failure(api.retry({ methods: [method] })[method]('/'));
    expect(seen).toHaveLength(6);
  });

  test('is repeated, even with a stream, if it never left', async () => {
    const { api, seen, restart } = await stoppedServer();
    const recovering = api.use(async (context, next) => {
      if (context.isRetry) await restart();
      return next();
    });
    await recovering[method]('/', { body: Readable.from(['a', 'b']) });
    expect(seen.map(({ body }) => `${body}`)).toEqual(['ab']);
  });

  test('has left once it was redirected', async () => {
    const gone = await stoppedServer();
    const { api, seen } = await serve(reply(303, { location: gone.url }));
    expect((await failure(api[method]('/'))).cause.code).toBe('ECONNREFUSED');
    expect(seen).toHaveLength(1);
  });
});

describe('time limits', () => {
  const drip = (response) => {
    const timer = setInterval(() => response.write('.'), 5);
    response.on('close', () => clearInterval(timer));
  };

  test.each([stall, drip])('timeout ends each attempt and its socket (%#)', async (fault) => {
    const { api, sockets } = await serve(fault);
    const error = await failure(api.timeout(60).get('/'));
    expect(error).toBeInstanceOf(HTTPTimeoutError);
    expect(error.attemptErrors.map(({ code }) => code)).toEqual(Array(3).fill('HTTP_TIMEOUT'));
    await until(() => sockets.size === 0);
  });

  test('deadline ends an attempt and is not retried', async () => {
    const { api } = await serve(stall);
    const error = await failure(api.deadline(50).get('/'));
    expect(error.attemptErrors.map(({ code }) => code)).toEqual(['HTTP_DEADLINE']);
  });

  test('deadline covers all attempts', async () => {
    const { api } = await serve(stall);
    const call = api.get('/', { timeout: 20, deadline: 200, retry: { retries: 1e6 } });
    expect((await failure(call)).code).toBe('HTTP_DEADLINE');
  });

  test('a delay that would pass the deadline is not waited for', async () => {
    const { api } = await serve(503);
    const error = await failure(
      api
        .deadline('1h')
        .retry({ backoff: plainDelay('2h') })
        .get('/'),
    );
    expect(error).toMatchObject({ code: 'HTTP_DEADLINE', status: 503, cause: { status: 503 } });
  });
});

describe('an abort', () => {
  const reason = new Error('stop');

  test('before the call sends nothing', async () => {
    const { api, sockets } = await serve(200);
    expect(await failure(api.get('/', { signal: AbortSignal.abort(reason) }))).toBe(reason);
    expect(sockets.size).toBe(0);
  });

  test('while connecting sends nothing, and the session goes on', async () => {
    const { api, seen } = await serve(200);
    const controller = new AbortController();
    const call = api.post('/aborted', { signal: controller.signal });
    controller.abort(reason);
    const next = api.retry({ retries: 0 }).get('/next');
    expect(await failure(call)).toBe(reason);
    await next;
    expect(seen.map(({ url }) => url)).toEqual(['/next']);
  });

  test('in flight is never retried', async () => {
    const controller = new AbortController();
    const { api, seen } = await serve(() => controller.abort(reason));
    const eager = api.exceptions({ unspecified: 'retry' });
    expect(await failure(eager.get('/', { signal: controller.signal }))).toBe(reason);
    expect(seen).toHaveLength(1);
  });

  test('ends a backoff', async () => {
    const { api } = await serve(503);
    const [controller, waiting] = [new AbortController(), gate()];
    const slow = api.retry({ backoff: plainDelay('1h') }).logger({ warn: waiting.open });
    const call = slow.get('/', { signal: controller.signal });
    await waiting.promise;
    controller.abort(reason);
    expect(await failure(call)).toBe(reason);
  });

  test('listener is shared by the calls on one signal, and removed after them', async () => {
    const { api } = await serve(200);
    const { signal } = new AbortController();
    const calls = Array.from({ length: 20 }, () => api.get('/', { signal }));
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    await Promise.all(calls);
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
  });
});
