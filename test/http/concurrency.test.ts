import { afterEach, expect, test, vi } from 'vitest';
import { Limiter, Turn } from '../../src/http/policy/limiter.js';
import { until } from '../support/index.js';
import { collectGarbage, failure, reply, serve } from './helpers.js';

afterEach(() => vi.useRealTimers());

test('variants share the limit, and waits end in order, by abort or by timeout', async () => {
  const held = [];
  const { api, seen } = await serve((response) => held.push(response), 200);
  const limited = api.concurrency(1).circuitBreaker({ failures: 1 });
  const controller = new AbortController();
  const calls = [limited.get('/1'), limited.headers({ a: 1 }).get('/2')];
  const aborted = failure(limited.get('/aborted', { signal: controller.signal }));
  calls.push(limited.get('/3'));
  controller.abort('stop');
  expect(await aborted).toBe('stop');
  const late = await failure(limited.post('/late', { timeout: 10 }));
  expect([late.code, late.attemptErrors.length]).toEqual(['HTTP_TIMEOUT', 3]);
  await until(() => held.length === 1);
  held[0].end();
  await Promise.all(calls);
  expect(seen.map(({ url }) => url)).toEqual(['/1', '/2', '/3']);
});

test('one slot is enough for redirects, retries and a middleware that calls the session', async () => {
  const { api, seen } = await serve(200, reply(302, { location: '/b' }), 503, 200);
  const limited = api.concurrency(1);
  await limited.use((_context, next) => limited.get('/token').then(next)).get('/a');
  expect(seen.map(({ url }) => url)).toEqual(['/token', '/a', '/b', '/token', '/a']);
});

test('waiters that give up take no memory while a slot stays taken', () => {
  const heap = () => collectGarbage() ?? process.memoryUsage().heapUsed;
  const limiter = new Limiter(1);
  const enter = () => {
    const turn = new Turn({ expiresAt: Infinity, period: 1000, start() {}, refuse() {} });
    limiter.enter(turn, 10);
    return turn;
  };
  const holder = enter();
  const before = heap();
  for (let index = 0; index < 200_000; index++) limiter.leave(enter());
  expect(heap() - before).toBeLessThan(2 << 20);
  limiter.leave(holder);
});
