import { once } from 'node:events';
import { createRequire } from 'node:module';
import { serve } from '@hono/node-server';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { bodyLimit } from 'hono/body-limit';
import { HTTPException } from 'hono/http-exception';
import { validator } from 'hono/validator';
import { describeError } from 'plinthkit/errors';
import { describe, expect, onTestFinished, test } from 'vitest';
import { shaped, verdict } from './helpers.js';

const createError = createRequire(import.meta.resolve('express'))('http-errors');
const host = '127.0.0.1';

/** Each answers every failure with its description, under status 200. */
const servers = {
  async fastify() {
    const app = Fastify({ bodyLimit: 50 });
    const query = { type: 'object', required: ['page'] };
    app.setErrorHandler((error, _request, reply) => reply.code(200).send(describeError(error)));
    app.post('/', async () => JSON.parse('{private'));
    app.post('/list', { schema: { querystring: query } }, async () => []);
    await app.listen({ host, port: 0 });
    return app.server;
  },
  express: () =>
    express()
      .use(express.json({ limit: 50 }))
      .post('/{:id}', () => JSON.parse('{private'))
      .use((error, _request, response, _next) => response.json(describeError(error)))
      .listen(0, host),
  hono() {
    const app = new Hono()
      .onError((error, c) => c.json(describeError(error)))
      .post('/admin', basicAuth({ username: 'ada', password: 'secret' }))
      .post(
        '/',
        bodyLimit({ maxSize: 50 }),
        validator('json', (value) => value),
        () => JSON.parse('{private'),
      );
    return serve({ fetch: app.fetch, hostname: host, port: 0, overrideGlobalObjects: false });
  },
};

async function post(framework, body, { path = '/', headers = {} } = {}) {
  const server = await servers[framework]();
  if (!server.listening) await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const response = await fetch(`http://${host}:${server.address().port}${path}`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body,
  });
  const description = await response.json();
  expect(JSON.stringify(description)).not.toContain('private');
  return description;
}

describe.each(Object.keys(servers))('%s', (framework) => {
  test.each([
    ['a malformed body', '{"a": private', 400, 'MALFORMED_BODY'],
    ['a body that is too large', JSON.stringify(['a'.repeat(99)]), 413, 'PAYLOAD_TOO_LARGE'],
    ["a handler's own SyntaxError", '{}', 500, 'INTERNAL_ERROR'],
  ])('%s', async (_name, body, status, code) => {
    expect(await post(framework, body)).toMatchObject({ status, code, retryable: false });
  });
});

test.each([
  ['fastify', '', {}, 'MALFORMED_BODY'],
  ['fastify', '{}', { headers: { 'content-type': 'private/x' } }, 'UNSUPPORTED_MEDIA_TYPE'],
  ['express', '{}', { headers: { 'content-encoding': 'private' } }, 'UNSUPPORTED_MEDIA_TYPE'],
  ['express', '{}', { headers: { 'content-encoding': 'gzip' } }, 'MALFORMED_BODY'],
  ['express', '{}', { path: '/private%E0' }, 'BAD_REQUEST'],
])('%s with body %j and %j gives %s', async (framework, body, options, code) => {
  expect((await post(framework, body, options)).code).toBe(code);
});

test("Fastify's own validation gives issues", async () => {
  expect(await post('fastify', '{}', { path: '/list' })).toMatchObject({
    status: 422,
    issues: [{ path: ['page'], message: "must have required property 'page'", source: 'query' }],
  });
});

test("Hono's challenge keeps its header", async () => {
  const { status, headers } = await post('hono', '{}', { path: '/admin' });
  expect([status, headers]).toEqual([401, { 'www-authenticate': 'Basic realm="Secure Area"' }]);
});

test('a message is sent only where its author meant it to be', () => {
  const messages = [
    createError(404, 'No such order'),
    new HTTPException(404, { message: 'No such order' }),
    createError(404, 'private', { expose: false }),
    createError(404, shaped({ errno: -2, code: 'ENOENT' })),
    createError(503, 'private'),
    new HTTPException(503, { message: 'private' }),
  ].map((error) => describeError(error).message);
  expect(messages).toEqual([
    ...Array(2).fill('No such order'),
    ...Array(2).fill('The resource was not found.'),
    ...Array(2).fill('The service is unavailable.'),
  ]);
  const headers = { 'Retry-After': 5, 'content-length': '9', allow: '\n' };
  expect(describeError(createError(429, { headers })).headers).toEqual({ 'retry-after': '5' });
  expect(verdict(new Fastify.errorCodes.FST_ERR_CTP_INSTANCE_ALREADY_STARTED('a'))).toBe(
    '500 INTERNAL_ERROR',
  );
});
