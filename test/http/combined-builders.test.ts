import { exponentialDelay, HTTPSession, HTTPTimeoutError } from 'plinthkit/http';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { reply, serve } from './helpers.js';

test('the builders work together on a typical API', async () => {
  const created = reply(201, { etag: '"1"' }, '{"name":"Ada"}');
  const { url, seen } = await serve(created, 404, 503, 409);
  const User = z.object({ name: z.string() });

  const api = new HTTPSession({ baseUrl: `${url}/v1`, timeout: '10s', logger: { warn() {} } })
    .headers({ authorization: 'Bearer ...' })
    .retry({ retries: 3, backoff: exponentialDelay('100ms', 2) })
    .statuses({ retry: [429, 503], raise: [403], pass: [409], unspecified: 'raise' })
    .exceptions({ retry: [HTTPTimeoutError, 'ECONNRESET'], raise: [], unspecified: 'raise' })
    .use(async (ctx, next) => {
      ctx.mergeHeaders({ 'x-try': `${ctx.attempt}` });
      return next();
    });
  onTestFinished(() => api.close());

  const response = await api.post('/users', { json: { name: 'Ada' } });
  expect([response.status, response.headers.get('etag')]).toEqual([201, '"1"']);
  expect(await response.json(User)).toEqual({ name: 'Ada' });
  expect(await api.notFoundAsNull().get('/users/1')).toBeNull();
  const texts = api.use(async (_ctx, next) => (await next()).text());
  expect(await texts.get('/busy')).toBe('body 409');
  expect(seen.map(({ url, headers }) => `${url} ${headers['x-try']}`)).toEqual([
    '/v1/users 1',
    '/v1/users/1 1',
    '/v1/busy 1',
    '/v1/busy 2',
  ]);
});
