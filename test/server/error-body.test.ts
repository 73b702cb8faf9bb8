import { readFileSync } from 'node:fs';
import express from 'express';
import { TooManyRequestsError } from 'plinthkit/errors';
import { currentLocale, Translator } from 'plinthkit/i18n';
import { ErrorEnvelopeSchema, installExpress, ProblemDetailsSchema } from 'plinthkit/server';
import { validate } from 'plinthkit/validation';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as z from 'zod';
import { Warnings } from '../../src/log/warnings.js';
import { capture } from '../log/helpers.js';
import { frameworks } from './helpers.js';
import { listen, send } from './sockets.js';

const Task = z.object({ title: z.string().min(1) });
const routes = {
  '/tasks': [({ body }) => validate(Task, body, { source: 'body' })],
  '/bug': [() => Promise.reject(new Error('hunter2'))],
  '/busy': [
    () =>
      Promise.reject(new TooManyRequestsError('Wait.', { retryAfter: '2s', context: { n: 1 } })),
  ],
};
const post = (body) => ({ body, headers: { 'content-type': 'application/json' } });
const failures = [
  [422, 'VALIDATION_FAILED', '/tasks', post('{}')],
  [400, 'MALFORMED_BODY', '/tasks', post('{')],
  [413, 'PAYLOAD_TOO_LARGE', '/tasks', post(`["${'x'.repeat(2000)}"]`)],
  [400, 'BAD_REQUEST', '/%ff'],
  [404, 'ROUTE_NOT_FOUND', '/nowhere'],
  [429, 'TOO_MANY_REQUESTS', '/busy'],
  [500, 'INTERNAL_ERROR', '/bug'],
];

beforeEach(() => {
  capture();
});

async function serve(name, options) {
  const server = await frameworks[name](options, routes);
  onTestFinished(() => server.close().closeAllConnections());
  const port = await listen(server);
  return (path, request) => send(port, path, request);
}

describe.each(Object.keys(frameworks))('%s', (name) => {
  test('a function shapes every failure', async () => {
    const ask = await serve(name, {
      translator: new Translator({ catalogs: { de: { a: 'b' } } }),
      errorContentType: 'application/problem+json',
      format: ({ status, code, issues }, request) => {
        return {
          status,
          title: code,
          names: issues?.map(({ field }) => field),
          request,
          in: currentLocale(),
        };
      },
    });
    for (const [status, title, path, request] of failures) {
      const answer = await ask(`${path}?lang=de`, request);
      const requestId = answer.headers['x-request-id'];
      expect([answer.status, answer.headers['content-type']]).toEqual([
        status,
        'application/problem+json',
      ]);
      expect(answer.json).toEqual({
        status,
        title,
        names: status === 422 ? ['title'] : undefined,
        request: { requestId, path, method: request ? 'POST' : 'GET' },
        in: 'de',
      });
    }
    expect((await ask('/busy')).headers['retry-after']).toBe('2');
  });

  test.each([
    ['envelope', ErrorEnvelopeSchema],
    ['problem', ProblemDetailsSchema],
  ])('every %s fits its JSON Schema', async (format, schema) => {
    const published = z.fromJSONSchema(z.toJSONSchema(schema));
    for (const debug of [false, true]) {
      const ask = await serve(name, { format, debug });
      for (const [, , path, request] of failures) {
        const { json } = await ask(path, request);
        expect([schema.parse(json), published.parse(json)]).toEqual([json, json]);
      }
    }
    expect(published.safeParse({}).success).toBe(false);
  });

  test('a missing field is answered as docs/server.md shows', async () => {
    const page = readFileSync(new URL('../../docs/server.md', import.meta.url), 'utf8');
    const shown = JSON.parse(/```json\n(.*?)```/s.exec(page)[1]);
    const request = post('{}');
    request.headers['x-request-id'] = shown.requestId;
    expect((await (await serve(name))('/tasks', request)).json).toEqual(shown);
  });
});

test('a function that fails costs only its shape', async () => {
  const warn = vi.spyOn(Warnings.prototype, 'warn').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  const cycle = {};
  cycle.self = cycle;
  const broken = [
    (error) => {
      error.issues[0].message = 'hunter2';
      throw new Error('hunter2');
    },
    () => Promise.reject(new Error('hunter2')),
    () => Object.assign(new Error(), { secret: 'hunter2' }),
    ...[undefined, null, 'text', cycle, { id: 1n }, new Map(), { toJSON() {} }].map(
      (body) => () => body,
    ),
  ];
  const usual = await (await serve('express'))('/tasks', post('{}'));
  for (const format of broken) {
    const ask = await serve('express', { format, errorContentType: 'application/problem+json' });
    const { status, headers, json } = await ask('/tasks', post('{}'));
    expect([status, headers['content-type']]).toEqual([422, usual.headers['content-type']]);
    expect(json).toEqual({ ...usual.json, requestId: headers['x-request-id'] });
  }
  expect(warn).toHaveBeenCalledTimes(broken.length);
  expect(warn.mock.calls[0][1]).toContain('The format function failed');
});

test("the warning about a failed function goes to the app's logger", async () => {
  const logger = { info: vi.fn(), error: vi.fn(), warn: vi.fn() };
  const ask = await serve('express', { logger, format: () => JSON.parse('{') });
  await ask('/tasks', post('{}'));
  expect(logger.warn.mock.calls).toEqual([[expect.anything(), expect.stringContaining('format')]]);
});

test.each([
  ['format', 'xml'],
  ['errorContentType', 'json'],
  ['errorContentType', 'application/json;\r\nx: y'],
])('a bad %s is refused at the start', (option, value) => {
  expect(() => installExpress(express(), { [option]: value })).toThrow(`"${option}"`);
});
