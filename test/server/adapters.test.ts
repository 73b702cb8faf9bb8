import { Agent, createServer } from 'node:http';
import {
  APIError,
  ConflictError,
  logErrors,
  TooManyRequestsError,
  UnauthorizedError,
} from 'plinthkit/errors';
import { HTTPSession } from 'plinthkit/http';
import { currentLocale, Translator } from 'plinthkit/i18n';
import { currentRequestId, getLogger } from 'plinthkit/log';
import { onInvalid, paginated, pagination } from 'plinthkit/server';
import { validate } from 'plinthkit/validation';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { capture } from '../log/helpers.js';
import { gate, until } from '../support/index.js';
import { frameworks } from './helpers.js';
import { listen, openSocket, send } from './sockets.js';

const translator = new Translator({
  catalogs: {
    de: {
      errors: { SOLD_OUT: 'Nur noch {left} da.', INTERNAL_ERROR: 'Interner Fehler.' },
      closed: 'Geschlossen.',
    },
    'pt-BR': { closed: 'Fechado.' },
  },
});
const UUID = /^[\da-f-]{36}$/;
const JSON_BODY = { 'content-type': 'application/json' };
const ambient = () => ({ id: currentRequestId(), locale: currentLocale() });
const throwing = (thrown) => [() => Promise.reject(thrown)];

let log;
beforeEach(() => {
  log = capture();
});

async function start(server) {
  onTestFinished(() => server.close().closeAllConnections());
  return listen(server);
}

function expectFailure({ status, headers, json }, expectedStatus, code) {
  expect({ status, json }).toEqual({
    status: expectedStatus,
    json: {
      success: false,
      error: { code, message: expect.any(String), retryable: false },
      requestId: headers['x-request-id'],
    },
  });
  expect(headers).toMatchObject({
    'content-type': 'application/json; charset=utf-8',
    'content-language': 'en',
    'x-request-id': expect.stringMatching(UUID),
    vary: 'Accept-Language, Cookie',
  });
}

describe.each(Object.keys(frameworks))('%s', (name) => {
  async function serve(routes, options = {}) {
    const all = { '/ambient': [ambient], ...routes };
    const port = await start(await frameworks[name]({ translator, ...options }, all));
    return (path, request) => send(port, path, request);
  }

  test('a sane request id is kept, and any other is replaced', async () => {
    const ask = await serve();
    for (const id of ['abc-123', 'Root=1-67891233-abcdef', 'x'.repeat(128)]) {
      const { json, headers } = await ask('/ambient', { headers: { 'x-request-id': id } });
      expect([json.id, headers['x-request-id']]).toEqual([id, id]);
    }
    for (const id of ['', 'a b', '"}', 'é', 'x'.repeat(129), ['one', 'two']]) {
      const { json, headers } = await ask('/ambient', { headers: { 'x-request-id': id } });
      expect([json.id, headers['x-request-id']]).toEqual([expect.stringMatching(UUID), json.id]);
    }
  });

  test('the locale comes from the query, then the cookie, then Accept-Language', async () => {
    const ask = await serve();
    const both = 'Accept-Language, Cookie';
    for (const [query, cookie, accepted, locale, vary] of [
      ['?lang=pt_br', 'lang=de', 'en', 'pt-BR', undefined],
      ['?lang=%ff', 'xlang=pt; lang="de-AT"', 'en', 'de', both],
      ['?lang=fr', 'lang=../x', 'de;q=0.5, pt', 'pt-BR', both],
      ['', '', 'fr', 'en', both],
    ]) {
      const sent = { cookie, 'accept-language': accepted };
      const { json, headers } = await ask(`/ambient${query}`, { headers: sent });
      expect([json.locale, headers['content-language'], headers.vary]).toEqual([
        locale,
        locale,
        vary,
      ]);
    }
  });

  test('the sources of the locale can be renamed or switched off', async () => {
    const request = { headers: { cookie: 'lang=de' } };
    const renamed = await serve({}, { localeQuery: 'hl', localeCookie: false });
    expect((await renamed('/ambient?hl=de')).json.locale).toBe('de');
    const { json, headers } = await renamed('/ambient?lang=de', request);
    expect([json.locale, headers.vary]).toEqual(['en', 'Accept-Language']);
    const plain = await (await serve({}, { translator: undefined }))('/ambient', request);
    expect(
      plain.json.locale ?? plain.headers.vary ?? plain.headers['content-language'],
    ).toBeUndefined();
  });

  test("a route's own Vary is added to, and its Content-Language is kept", async () => {
    const own = ({ setHeader, query }) => {
      setHeader('Vary', query.vary);
      setHeader('Content-Language', 'fr');
      return {};
    };
    const ask = await serve({ '/own': [own] });
    expect((await ask('/own?vary=Origin,cookie')).headers).toMatchObject({
      vary: 'Origin, cookie, Accept-Language',
      'content-language': 'fr',
    });
    expect((await ask('/own?vary=*')).headers.vary).toBe('*');
  });

  test('interleaved requests with split bodies never mix, on reused connections too', async () => {
    const waiting = new Map();
    const hold = async ({ body }) => {
      const before = ambient();
      await waiting.set(body.id, gate()).get(body.id).promise;
      getLogger().info(body.id);
      throw new Error(JSON.stringify([before, ambient()]));
    };
    const seen = [];
    const rules = [(error) => void seen.push([...JSON.parse(error.message), ambient()])];
    const ask = await serve({ '/hold': [hold] }, { rules });
    const agent = new Agent({ keepAlive: true });

    for (const round of [0, 1]) {
      const callers = ['de', 'en', 'pt-BR'].map((locale, n) => ({ id: `r${round}-${n}`, locale }));
      const outgoing = [];
      const answers = callers.map(({ id, locale }) => {
        const headers = { ...JSON_BODY, 'x-request-id': id, 'accept-language': locale };
        const write = (request) => request.write('{"id":', () => outgoing.push([request, id]));
        return ask('/hold', { agent, headers, write });
      });
      await until(() => outgoing.length === 3);
      // A whole request passes while the three bodies are half sent.
      await ask('/ambient');
      for (const [request, id] of outgoing) request.end(`"${id}"}`);
      await until(() => callers.every(({ id }) => waiting.has(id)));
      for (const n of [2, 0, 1]) {
        const caller = callers[n];
        waiting.get(caller.id).open();
        expect(await answers[n]).toMatchObject({
          reused: round > 0,
          json: { requestId: caller.id },
        });
        expect(seen.pop()).toEqual([caller, caller, caller]);
        expect(log.lines().slice(-2)).toMatchObject([
          { msg: caller.id, requestId: caller.id },
          { msg: 'A request failed', requestId: caller.id },
        ]);
      }
    }
  });

  test('the id reaches an outgoing HTTPSession call', async () => {
    const port = await start(
      createServer(({ headers }, reply) => reply.end(JSON.stringify(headers))),
    );
    await using http = new HTTPSession({ baseUrl: `http://127.0.0.1:${port}` });
    const ask = await serve({ '/relay': [async () => (await http.get('/')).json()] });
    const { json } = await ask('/relay', { headers: { 'x-request-id': 'onward' } });
    expect(json['x-request-id']).toBe('onward');
  });

  test('what the framework refuses has the one shape, and is not logged', async () => {
    const ask = await serve({ '/items/:id': [ambient] });
    const post = (body) => ask('/ambient', { headers: JSON_BODY, body });
    expectFailure(await ask('/nowhere'), 404, 'ROUTE_NOT_FOUND');
    expectFailure(await ask('/items/%E0%A4%A'), 400, 'BAD_REQUEST');
    expectFailure(await ask('/%zz'), 400, 'BAD_REQUEST');
    expectFailure(await post('{"password": hunter2'), 400, 'MALFORMED_BODY');
    expectFailure(await post(`"${'x'.repeat(2000)}"`), 413, 'PAYLOAD_TOO_LARGE');
    expect(await ask('/nowhere', { method: 'HEAD' })).toMatchObject({ status: 404, text: '' });
    expect(log.lines()).toEqual([]);
  });

  test.each([
    ['a bug', new TypeError('private')],
    ["the route's own SyntaxError", new SyntaxError('private is not valid JSON')],
    ['a string', 'private'],
    ['an object', { status: 200, message: 'private' }],
    ['undefined', undefined],
    ['null', null],
  ])('%s is a 500 that reveals nothing, logged once', async (_, thrown) => {
    const answer = await (await serve({ '/fail': throwing(thrown) }))('/fail?token=private');
    expectFailure(answer, 500, 'INTERNAL_ERROR');
    expect(answer.text).not.toContain('private');
    expect(log.lines()).toMatchObject([{ level: 50, status: 500, method: 'GET', path: '/fail' }]);
  });

  test('the cause and the log message are logged, and never sent', async () => {
    const hidden = { logMessage: 'private note', cause: new Error('private cause') };
    const ask = await serve({
      '/503': throwing(new APIError({ status: 503, ...hidden })),
      '/409': throwing(new ConflictError('Taken.', hidden)),
    });
    for (const path of ['/503', '/409']) expect((await ask(path)).text).not.toContain('private');
    const err = { logMessage: 'private note', cause: { message: 'private cause' } };
    expect(log.lines()).toMatchObject([
      { level: 50, err },
      { level: 30, err },
    ]);
  });

  test('a stack that logErrors has written is not written again', async () => {
    const load = logErrors.wrap(() => Promise.reject(new Error('broken')), { name: 'load' });
    await (await serve({ '/fail': [() => load()] }))('/fail');
    expect(log.lines().map(({ err, loggedBy }) => err?.message ?? loggedBy)).toEqual([
      'broken',
      'load',
    ]);
  });

  test("messages come in the caller's language", async () => {
    const soldOut = new ConflictError('Sold out.', { code: 'SOLD_OUT', context: { left: 2 } });
    const ask = await serve({
      '/code': throwing(soldOut),
      '/key': throwing(new ConflictError('closed')),
      '/bug': throwing(new Error('bug')),
      '/zod': [() => z.object({ a: z.object({ b: z.string().min(2) }) }).parse({ a: { b: '' } })],
    });
    const error = async (path) => (await ask(path)).json.error;
    expect(await error('/code?lang=de')).toMatchObject({
      message: 'Nur noch 2 da.',
      context: { left: 2 },
    });
    expect((await error('/code?lang=pt')).message).toBe('Sold out.');
    expect((await error('/key?lang=pt')).message).toBe('Fechado.');
    expect((await error('/bug?lang=de')).message).toBe('Interner Fehler.');
    expect((await error('/zod?lang=de')).issues).toEqual([
      { field: 'a.b', code: 'too_small', message: expect.stringMatching(/^Zu klein/) },
    ]);
  });

  test("an error's headers are sent, and those of the body that it replaces are not", async () => {
    const fail = ({ setHeader }) => {
      setHeader('content-encoding', 'gzip');
      setHeader('cache-control', 'max-age=600');
      setHeader('access-control-allow-origin', '*');
      throw new TooManyRequestsError(undefined, { retryAfter: '3s' });
    };
    const { headers } = await (await serve({ '/fail': [fail] }))('/fail');
    expect(headers).not.toHaveProperty('content-encoding');
    expect(headers).toMatchObject({
      'retry-after': '3',
      'cache-control': 'no-store',
      'access-control-allow-origin': '*',
    });
  });

  test('an error after the headers cuts the connection, and the server goes on', async () => {
    const late = async ({ raw }) => {
      await new Promise((resolve) => raw.writeHead(200).write('[1,', resolve));
      throw new Error('too late');
    };
    const ask = await serve({ '/late': [late] });
    await expect(ask('/late')).rejects.toMatchObject({ code: 'ECONNRESET' });
    expect(log.lines()).toMatchObject([{ level: 50, err: { message: 'too late' } }]);
    expect((await ask('/ambient')).status).toBe(200);
  });

  test('a caller that hangs up in the middle of its body is not logged as a failure', async () => {
    const described = gate();
    const server = await frameworks[name]({ rules: [() => described.open()] }, { '/': [ambient] });
    const socket = await openSocket(await start(server));
    server.on('request', () => setImmediate(() => socket.destroy()));
    socket.write('POST / HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\n');
    socket.write('Content-Length: 9\r\n\r\n{');
    await described.promise;
    expect(log.lines()).toEqual([]);
  });

  test('problem details, debug and a logger that throws', async () => {
    const routes = { '/fail': throwing(new Error('the real one')) };
    const plain = await (await serve(routes, { format: 'problem' }))('/fail?lang=de');
    expect(plain.headers['content-type']).toBe('application/problem+json');
    expect(plain.json).toEqual({
      type: 'about:blank',
      title: 'Internal Server Error',
      status: 500,
      detail: 'Interner Fehler.',
      code: 'INTERNAL_ERROR',
      retryable: false,
      requestId: plain.headers['x-request-id'],
    });
    const logger = { info() {}, error: () => JSON.parse('{') };
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    onTestFinished(() => stderr.mockRestore());
    const options = { format: 'problem', problemTypeBase: '/problems/', debug: true, logger };
    expect((await (await serve(routes, options))('/fail')).json).toMatchObject({
      type: '/problems/INTERNAL_ERROR',
      debug: { message: 'the real one' },
    });
  });

  test('a route overrides how its own validation failures are answered', async () => {
    const list = ({ headers, query }) => {
      validate(z.object({ 'x-key': z.string() }), headers, { source: 'header' });
      return paginated({ items: [1], total: 41 }, pagination(query));
    };
    const needsKey = onInvalid((issues) =>
      issues.some(({ source }) => source === 'header') ? new UnauthorizedError() : undefined,
    );
    const broken = onInvalid(() => JSON.parse('{'));
    const ask = await serve({
      '/own': [list, needsKey],
      '/usual': [list],
      '/broken': [list, broken],
    });
    const headers = { 'x-key': 'k' };
    expectFailure(await ask('/own'), 401, 'UNAUTHORIZED');
    expectFailure(await ask('/broken'), 500, 'INTERNAL_ERROR');
    expect((await ask('/usual')).status).toBe(422);
    expect(await ask('/own?limit=101', { headers })).toMatchObject({
      status: 422,
      json: { error: { issues: [{ source: 'query', field: 'limit', code: 'too_big' }] } },
    });
    expect((await ask('/own?page=3', { headers })).json.pagination).toMatchObject({
      page: 3,
      pages: 3,
    });
  });

  test("a rule's issues replace the error's own", async () => {
    const rules = [() => ({ issues: [{ path: ['login'], message: 'Wrong.' }] })];
    const ask = await serve({ '/fail': [() => z.string().parse(1)] }, { rules });
    expect((await ask('/fail')).json.error.issues).toEqual([
      { field: 'login', message: 'Wrong.', code: 'custom' },
    ]);
  });

  test('a bad option is named', async () => {
    await expect(serve({}, { format: 'xml' })).rejects.toThrow('"format"');
    await expect(serve({}, { translator: {} })).rejects.toThrow('"translator"');
  });
});
