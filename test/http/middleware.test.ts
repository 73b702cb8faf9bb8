import { Readable } from 'node:stream';
import { HTTPResponse, HTTPStatusError, HTTPTimeoutError, plainDelay } from 'plinthkit/http';
import { describe, expect, test } from 'vitest';
import { currentContext, withContext } from '../../src/core/context.js';
import { gate } from '../support/index.js';
import { failure, quickSession, reply, serve, stall } from './helpers.js';

const asText = async (_context, next) => (await next()).text();

test('the last one added is the outermost, and the chain runs once per attempt', async () => {
  const { api } = await serve(503, 200);
  const order = [];
  const named = (name) => (context, next) => {
    order.push(`${name} ${context.attempt}`);
    return next();
  };
  expect(await api.use(named('in')).use(asText).use(named('out')).get('/')).toBe('body 200');
  expect(order).toEqual(['out 1', 'in 1', 'out 2', 'in 2']);
});

test('the context describes the attempt, and nothing reaches the next call', async () => {
  const { api, url, seen } = await serve(503, 200);
  const views = [];
  const watched = api.headers({ 'X-Base': 'b' }).use(async (context, next) => {
    if (context.url.includes('first') && !context.isRetry) context.mergeHeaders({ 'X-Once': 1 });
    context.state.runs = (context.state.runs ?? 0) + 1;
    expect(context.response).toBeUndefined();
    try {
      return await next();
    } finally {
      const { method, url, attempt, maxAttempts, isRetry, status, errors, lastError } = context;
      const [runs, base] = [context.state.runs, context.headers['x-base']];
      views.push({
        method,
        url,
        attempt,
        maxAttempts,
        isRetry,
        status,
        errors,
        lastError,
        runs,
        base,
      });
      expect(context.attemptElapsed).toBeLessThanOrEqual(context.elapsed);
    }
  });
  await watched.get('/first', { query: { a: 1 } });
  await watched.get('/second');
  const busy = expect.objectContaining({ status: 503 });
  expect(views).toMatchObject([
    { method: 'GET', url: `${url}/first?a=1`, attempt: 1, maxAttempts: 3, status: 503, base: 'b' },
    { attempt: 2, isRetry: true, status: 200, errors: [busy], lastError: busy, runs: 2 },
    { attempt: 1, isRetry: false, errors: [], lastError: undefined, runs: 1 },
  ]);
  expect(seen.map(({ headers }) => headers['x-once'])).toEqual(['1', '1', undefined]);
});

test('it can answer by itself', async () => {
  const { api, sockets } = await serve(200);
  const canned = api.use(
    () => new HTTPResponse('{"a":1}', { status: 201, headers: { ETag: 'x' } }),
  );
  const response = await canned.get('/');
  expect([response.status, response.headers.get('etag')]).toEqual([201, 'x']);
  expect(await response.json()).toEqual({ a: 1 });
  expect(sockets.size).toBe(0);
});

test('its errors pass through, and are retried only if routed so', async () => {
  class Flaky extends Error {}
  const error = Object.freeze(new Flaky());
  const { api, seen } = await serve(200);
  const throwing = api.use((_context, next) => next().then(() => Promise.reject(error)));
  expect(await failure(throwing.get('/'))).toBe(error);
  expect(seen).toHaveLength(1);
  expect(await failure(throwing.exceptions({ retry: [Flaky] }).get('/'))).toBe(error);
  expect(seen).toHaveLength(4);
});

test("the status of another call is not taken for this one's", async () => {
  const other = await serve(503, 503, 503, 404);
  const api = quickSession(other.url).use(() => other.api.get('/token'));
  expect((await failure(api.get('/'))).attemptErrors).toHaveLength(3);
  expect((await failure(api.notFoundAsNull().get('/'))).status).toBe(404);
});

describe('asking for a retry', () => {
  test('refreshes a token after a 401', async () => {
    const { api, seen } = await serve((response, { headers }) =>
      response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end(),
    );
    let token = 'old';
    const authorized = api.retry({ backoff: plainDelay('1h') }).use(async (ctx, next) => {
      ctx.mergeHeaders({ authorization: `Bearer ${token}` });
      try {
        return await next();
      } catch (error) {
        if (ctx.status !== 401 || ctx.state.refreshed) throw error;
        ctx.state.refreshed = true;
        token = await Promise.resolve('new');
        return ctx.retry({ delay: 0 });
      }
    });
    expect((await authorized.post('/', { json: [1] })).status).toBe(200);
    expect(seen.map(({ body }) => `${body}`)).toEqual(['[1]', '[1]']);
  });

  test('ends with the retries, in the error that led to it', async () => {
    const { api, seen } = await serve(401, 401, 401, 200);
    const stubborn = api.use((ctx, next) => next().finally(() => ctx.retry()));
    expect(await failure(stubborn.get('/'))).toBeInstanceOf(HTTPStatusError);
    expect(await failure(stubborn.get('/'))).toMatchObject({
      code: 'HTTP_RETRY_REQUESTED',
      status: 200,
    });
    expect(seen).toHaveLength(6);
  });

  test('never resends a stream, nor does a second next()', async () => {
    const { api, seen } = await serve(401);
    const send = (again) =>
      failure(
        api
          .use((ctx, next) => next().catch(() => again(ctx, next)))
          .put('/', { body: Readable.from('a') }),
      );
    expect((await send((ctx) => ctx.retry())).status).toBe(401);
    expect((await send((_ctx, next) => next())).code).toBe('HTTP_NOT_RESENT');
    expect(seen).toHaveLength(2);
  });
});

describe('waiting', () => {
  test('it can recover from a timeout', async () => {
    const { api } = await serve(stall);
    const fallback = api.timeout(30).use((_context, next) => next().catch((error) => error.code));
    expect(await fallback.get('/')).toBe('HTTP_TIMEOUT');
  });

  test('one that hangs is timed out or aborted, and sends nothing later', async () => {
    const { api, sockets } = await serve(200);
    const late = [];
    const hanging = api.use((_context, next) => new Promise(() => late.push(next)));
    expect(await failure(hanging.timeout(10).get('/'))).toBeInstanceOf(HTTPTimeoutError);
    expect((await failure(hanging.deadline(10).get('/'))).code).toBe('HTTP_DEADLINE');
    expect((await failure(hanging.get('/', { signal: AbortSignal.timeout(10) }))).name).toBe(
      'TimeoutError',
    );
    for (const next of late) expect((await failure(next())).code).toBe('HTTP_NOT_SENT');
    expect(sockets.size).toBe(0);
  });

  test('a request that it does not wait for goes on, and close drains it', async () => {
    const [answer, statuses] = [gate(), []];
    const { api } = await serve((response) => answer.promise.then(() => response.end()));
    const background = api.use((_context, next) => {
      next().then(({ status }) => statuses.push(status));
      return 'stale';
    });
    expect(await background.get('/')).toBe('stale');
    const closed = api.close();
    answer.open();
    await closed;
    expect(statuses).toEqual([200]);
  });
});

test("each attempt runs in its caller's context, and sends its request id", async () => {
  const { api, seen } = await serve(200, 503, 200);
  const ids = api.use((_context, next) => next().then(() => currentContext().requestId));
  for (const requestId of ['a', 'b']) {
    expect(await withContext({ requestId }, () => ids.get('/'))).toBe(requestId);
  }
  await withContext({ requestId: 'c' }, () => api.headers({ 'X-Request-ID': 'own' }).get('/'));
  await withContext({ requestId: 'c' }, () => api.headers({ 'X-Request-ID': null }).get('/'));
  await withContext({ requestId: 'line\r\nbreak' }, () => api.get('/'));
  const sent = seen.map(({ headers }) => headers['x-request-id']);
  expect(sent).toEqual(['a', 'b', 'b', 'own', undefined, undefined]);
});

test('notFoundAsNull turns only a 404 into null', async () => {
  const { api } = await serve((response, request) => reply(Number(request.url.slice(1)))(response));
  expect(await api.notFoundAsNull().get('/404')).toBeNull();
  expect(await api.use(asText).notFoundAsNull().get('/404')).toBeNull();
  expect(
    await api
      .notFoundAsNull()
      .statuses({ pass: [404] })
      .get('/404'),
  ).toBeNull();
  expect(
    await api
      .use((_ctx, next) => next().catch(() => 'own'))
      .notFoundAsNull()
      .get('/404'),
  ).toBe('own');
  expect((await api.notFoundAsNull().get('/200')).status).toBe(200);
  expect((await failure(api.notFoundAsNull().get('/410'))).status).toBe(410);
  expect((await failure(api.get('/404'))).status).toBe(404);
});
