import { createServer } from 'node:http';
import express from 'express';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { basicAuth } from 'hono/basic-auth';
import { HTTPException } from 'hono/http-exception';
import { UnauthorizedError } from 'plinthkit/errors';
import { currentLocale, Translator } from 'plinthkit/i18n';
import { currentRequestId } from 'plinthkit/log';
import { installExpress, installFastify, installHono, onInvalid } from 'plinthkit/server';
import { expect, onTestFinished, test } from 'vitest';
import { capture } from '../log/helpers.js';
import { gate, until } from '../support/index.js';
import { listen, send } from './sockets.js';

const translator = new Translator({
  catalogs: {
    de: { 'validation.schema.minimum': '{field}: mindestens {limit}', 'fields.n': 'Anzahl' },
  },
});
const headers = { 'x-request-id': 'mine', 'content-type': 'application/json' };

function start(server) {
  onTestFinished(() => server.close());
  return listen(server);
}

test('Fastify: its own log lines carry the id', async () => {
  const lines = [];
  const app = Fastify({ logger: { stream: { write: (line) => lines.push(JSON.parse(line)) } } });
  installFastify(app);
  await app.post('/', async (request) => ({ id: request.id })).ready();
  const { json } = await send(await start(app.server), '/', { headers, body: '{}' });
  await until(() => lines.length === 2);
  expect([json.id, ...lines.map(({ reqId }) => reqId)]).toEqual(['mine', 'mine', 'mine']);
});

test("Fastify: schema failures and long parameters have the one shape, whatever a route's schema", async () => {
  const app = Fastify();
  installFastify(app, { translator });
  const schema = {
    querystring: { type: 'object', properties: { n: { type: 'integer', minimum: 5 } } },
    response: { '4xx': { type: 'object', properties: {} } },
  };
  app.get('/:id', { schema }, () => 'ok');
  const needsKey = { headers: { type: 'object', required: ['x-key'] } };
  app.get(
    '/key',
    { schema: needsKey, onRequest: onInvalid(() => new UnauthorizedError()) },
    () => 'ok',
  );
  await app.ready();
  const port = await start(app.server);

  expect((await send(port, '/1?n=1&lang=de')).json.error.issues).toEqual([
    { source: 'query', field: 'n', code: 'minimum', message: 'Anzahl: mindestens 5' },
  ]);
  expect((await send(port, `/${'x'.repeat(200)}`)).json.error.code).toBe('URI_TOO_LONG');
  expect((await app.inject('/key')).json().error.code).toBe('UNAUTHORIZED');
});

test('Express: earlier routes, hand-read bodies and writeHead are covered', async () => {
  const [app, reading] = [express(), gate()];
  app.post('/', (request, response) => {
    reading.open();
    request
      .resume()
      .on('end', () => response.writeHead(200, ['Vary', 'Origin']).end(currentRequestId()));
  });
  installExpress(app, { translator });
  const write = (request) => {
    request.flushHeaders();
    reading.promise.then(() => request.end('{}'));
  };
  expect(await send(await start(createServer(app)), '/', { headers, write })).toMatchObject({
    text: 'mine',
    headers: { vary: 'Origin, Accept-Language, Cookie' },
  });
});

test('Express: a mounted app passes on what it has no route for, under one id', async () => {
  const [outer, inner] = [express(), express()];
  for (const app of [outer, inner]) installExpress(app);
  const ids = [];
  const note = (_request, _response, next) => next(void ids.push(currentRequestId()));
  outer.use(note, inner.use(note), note).get('/', (_, response) => response.send('outer'));
  const { text, headers } = await send(await start(createServer(outer)), '/');
  expect([text, ...ids]).toEqual(['outer', ...Array(3).fill(headers['x-request-id'])]);
});

test("Express: a mounted app's locale ends with it, and one without a translator keeps its parent's", async () => {
  const [outer, plain, english] = [express(), express(), express()];
  installExpress(outer, { translator });
  installExpress(plain);
  installExpress(english, { translator: new Translator({ catalogs: { en: {} } }) });
  const locales = [];
  const note = (_request, _response, next) => next(void locales.push(currentLocale()));
  outer.use(plain.use(note), english.use(note), note);
  await send(await start(createServer(outer)), '/?lang=de');
  expect(locales).toEqual(['de', 'en', 'de']);
});

test('Hono: a mounted app keeps the id', async () => {
  const [outer, inner] = [new Hono(), new Hono()];
  for (const app of [outer, inner]) installHono(app);
  const ids = [];
  const note = (_context, next) => next(ids.push(currentRequestId()));
  const answer = await outer.use(note).route('/', inner.use(note)).request('/');
  expect([...ids, (await answer.json()).requestId]).toEqual(
    Array(3).fill(answer.headers.get('x-request-id')),
  );
});

test('Hono: challenges, redirects, frozen headers and a missing response', async () => {
  capture();
  const app = new Hono();
  installHono(app);
  app.get('/secret', basicAuth({ username: 'a', password: 'b' }));
  app.get('/frozen', () => Response.redirect('http://localhost/', 302));
  app.get('/thrown', (c) => Promise.reject(new HTTPException(302, { res: c.redirect('/') })));
  app.get('/nothing', () => {});

  for (const [path, status, header] of [
    ['/secret', 401, 'www-authenticate'],
    ['/frozen', 302, 'location'],
    ['/thrown', 302, 'location'],
    ['/nothing', 500, 'content-type'],
  ]) {
    const answer = await app.request(path, { headers });
    expect([answer.status, answer.headers.has(header), answer.headers.get('x-request-id')]).toEqual(
      [status, true, 'mine'],
    );
  }
  expect(() => installHono(app)).toThrow('before adding any');
});

test('the wrong kind of app is refused', () => {
  expect(() => installExpress(express.Router())).toThrow('an Express app');
  expect(() => installFastify(new Hono())).toThrow('a Fastify 5 app');
  expect(() => installHono(express())).toThrow('a Hono app');
});

test('Fastify: an onSend hook that always throws reveals nothing', async () => {
  const log = capture();
  const app = Fastify();
  installFastify(app);
  app.addHook('onSend', () => Promise.reject(new Error('private')));
  await app.get('/', () => 'ok').ready();
  const { text, json } = await send(await start(app.server), '/');
  expect([json.error.code, text.includes('private')]).toEqual(['INTERNAL_ERROR', false]);
  expect(log.lines()).toMatchObject([{ err: { message: 'private' } }]);
});
