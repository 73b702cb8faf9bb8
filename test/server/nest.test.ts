import {
  BadRequestException,
  ConflictException,
  ForbiddenException,
  Get,
  HttpException,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Query,
  Scope,
  ServiceUnavailableException,
  UnauthorizedException,
  UseFilters,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_FILTER, BaseExceptionFilter, ExternalContextCreator, NestFactory } from '@nestjs/core';
import express from 'express';
import { ConflictError, describeError, UnauthorizedError } from 'plinthkit/errors';
import { currentLocale, Translator } from 'plinthkit/i18n';
import { currentRequestId } from 'plinthkit/log';
import { installNest, onInvalid } from 'plinthkit/server';
import { subscribe } from 'plinthkit/telemetry';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { capture } from '../log/helpers.js';
import { until } from '../support/index.js';
import { controller, createNest, filter, PLATFORMS } from './nest.js';
import { send } from './sockets.js';

const translator = new Translator({ catalogs: { de: { errors: { FORBIDDEN: 'Verboten.' } } } });
const headers = { 'x-request-id': 'mine', 'content-type': 'application/json' };
const throwing = (path, thrown, ...decorators) =>
  controller([Get(path), ...decorators], () => Promise.reject(thrown));
const answering = (status, ...types) =>
  filter((exception, response) => response.status(status).send({ own: exception.name }), ...types);
const unnamed = (message) => ({ field: '', message, code: 'custom' });

let log;
beforeEach(() => {
  log = capture();
});

describe.each(PLATFORMS)('on %s', (platform) => {
  async function serve(module, { before, after } = {}) {
    const app = await createNest(platform, module);
    onTestFinished(() => app.close());
    await before?.(app);
    installNest(app, { translator });
    await after?.(app);
    const { port } = (await app.listen(0, '127.0.0.1')).address();
    return (path, request) => send(port, path, { headers, ...request });
  }

  test.each([
    [
      'text',
      new HttpException('Pay first.', 402),
      402,
      { code: 'HTTP_402', message: 'Pay first.' },
    ],
    [
      'no argument',
      new UnauthorizedException(),
      401,
      { code: 'UNAUTHORIZED', message: 'Unauthorized' },
    ],
    [
      'its own 404',
      new NotFoundException('No cat.'),
      404,
      { code: 'NOT_FOUND', message: 'No cat.' },
    ],
    [
      'a description',
      new ConflictException('Taken.', { description: 'Choose another name' }),
      409,
      { code: 'CONFLICT', message: 'Taken.', context: { error: 'Choose another name' } },
    ],
    [
      'an object',
      new ConflictException({ code: 'SOLD_OUT', message: 'Sold out.', left: 2n }),
      409,
      { code: 'SOLD_OUT', message: 'Sold out.', context: { left: '2' } },
    ],
    [
      'an object with no message',
      new ForbiddenException({ statusCode: 403, error: 'Members only.', errorCode: 'MEMBERS' }),
      403,
      { code: 'MEMBERS', message: 'Members only.' },
    ],
    [
      'a list of messages',
      new BadRequestException(['name is too short', 'age must be a number']),
      400,
      {
        code: 'BAD_REQUEST',
        message: 'The request is not valid.',
        issues: ['name is too short', 'age must be a number'].map(unnamed),
      },
    ],
    [
      'messages by field',
      new BadRequestException({ message: { 'address.city': ['is missing'] } }),
      400,
      {
        code: 'BAD_REQUEST',
        message: 'The request is not valid.',
        issues: [{ field: 'address.city', message: 'is missing', code: 'custom' }],
      },
    ],
    [
      'a list of objects',
      new BadRequestException([{ property: 'age' }]),
      400,
      {
        code: 'BAD_REQUEST',
        message: 'The request is not valid.',
        context: { message: [{ property: 'age' }] },
      },
    ],
    [
      'an error as its response',
      new UnauthorizedException(Object.assign(new Error('private'), { token: 'private' })),
      401,
      { code: 'UNAUTHORIZED', message: 'Authentication is required.' },
    ],
  ])('an HttpException with %s keeps what it says', async (_, thrown, status, error) => {
    const answer = await (await serve({ controllers: [throwing('/', thrown)] }))('/');
    expect([answer.status, answer.json, log.lines()]).toEqual([
      status,
      { success: false, error: { ...error, retryable: false }, requestId: 'mine' },
      [],
    ]);
    expect(describeError(thrown)).toMatchObject({ status, code: error.code });
  });

  test('a 5xx exception keeps its message, and its cause is only logged', async () => {
    const thrown = new ServiceUnavailableException('Back at noon.', {
      cause: new Error('private'),
    });
    const { status, json } = await (await serve({ controllers: [throwing('/', thrown)] }))('/');
    expect([status, json.error]).toEqual([
      503,
      { code: 'SERVICE_UNAVAILABLE', message: 'Back at noon.', retryable: true },
    ]);
    expect(log.lines()).toMatchObject([{ level: 50, err: { cause: { message: 'private' } } }]);
  });

  test('an exception below 400 is answered as Nest answers it', async () => {
    const ask = await serve({
      controllers: [
        throwing('/text', new HttpException('Queued.', 202)),
        throwing('/object', new HttpException({ see: '/other' }, 303)),
      ],
    });
    expect([await ask('/text'), await ask('/object')]).toMatchObject([
      { status: 202, json: { statusCode: 202, message: 'Queued.' } },
      { status: 303, json: { see: '/other' } },
    ]);
  });

  test("guards, pipes and the router keep Nest's status and message", async () => {
    const ask = await serve({
      controllers: [
        controller([Get('/secret'), UseGuards({ canActivate: () => false })], () => 'secret'),
        controller([Get('/cats/:id')], (id) => ({ id }), [Param('id', new ParseIntPipe())]),
      ],
    });
    for (const [path, status, code, message] of [
      ['/secret', 403, 'FORBIDDEN', 'Forbidden resource'],
      ['/secret?lang=de', 403, 'FORBIDDEN', 'Verboten.'],
      ['/cats/x', 400, 'BAD_REQUEST', 'Validation failed (numeric string is expected)'],
      ['/dogs?token=private', 404, 'ROUTE_NOT_FOUND', 'Cannot GET /dogs'],
    ]) {
      expect(await ask(path)).toMatchObject({ status, json: { error: { code, message } } });
    }
  });

  test("onInvalid sees a validation pipe's messages", async () => {
    const needsKey = onInvalid(([issue]) => new UnauthorizedError(issue.message));
    const ask = await serve({
      controllers: [throwing('/cats', new BadRequestException(['key is missing']))],
      configure: (consumer) => consumer.apply(needsKey).forRoutes('/cats'),
    });
    expect(await ask('/cats')).toMatchObject({
      status: 401,
      json: { error: { message: 'key is missing' } },
    });
  });

  const Conflicts = answering(418, ConflictError);
  const useGlobally = (app) => void app.useGlobalFilters(new Conflicts());
  const provided = (scope) => [{ provide: APP_FILTER, useClass: Conflicts, scope }];

  test.each([
    ['APP_FILTER', { providers: provided(Scope.DEFAULT) }],
    ['a request-scoped APP_FILTER', { providers: provided(Scope.REQUEST) }],
    ['useGlobalFilters before installNest', { before: useGlobally }],
    ['useGlobalFilters after installNest', { after: useGlobally }],
    ['@UseFilters', { decorators: [UseFilters(new Conflicts())] }],
  ])('a filter from %s comes first, and the kit takes the rest', async (_, given) => {
    const { providers = [], decorators = [] } = given;
    const controllers = [
      throwing('/own', new ConflictError(), ...decorators),
      throwing('/other', new UnauthorizedError(), ...decorators),
    ];
    const ask = await serve({ controllers, providers }, given);
    expect([await ask('/own'), await ask('/other')]).toMatchObject([
      { status: 418, json: { own: 'ConflictError' }, headers: { 'x-request-id': 'mine' } },
      { status: 401, json: { error: { code: 'UNAUTHORIZED' } } },
    ]);
  });

  test("a filter for everything still gets Nest's exceptions for a 404 and a bad body", async () => {
    const seen = [];
    const useClass = filter((exception, response) => {
      seen.push(exception.getStatus());
      response.status(418).send({});
    });
    const ask = await serve({
      controllers: [controller([Post()], () => ({}))],
      providers: [{ provide: APP_FILTER, useClass }],
    });
    const answers = [await ask('/nowhere'), await ask('/', { body: '{' })];
    expect([...answers.map(({ status }) => status), ...seen]).toEqual([418, 418, 404, 400]);
  });

  test("warns when a filter's super.catch() makes a 500 of the kit's error", async () => {
    const controllers = [
      throwing('/nest', new ConflictException()),
      throwing('/kit', new ConflictError()),
    ];
    const before = (app) =>
      void app.useGlobalFilters(new BaseExceptionFilter(app.getHttpAdapter()));
    const ask = await serve({ controllers }, { before });
    const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
    onTestFinished(() => stderr.mockRestore());
    expect([(await ask('/nest')).status, stderr.mock.calls]).toEqual([409, []]);
    expect((await ask('/kit')).status).toBe(500);
    expect(stderr.mock.calls).toEqual([[expect.stringContaining('@Catch()')]]);
  });

  test('a filter that throws reveals nothing', async () => {
    const useClass = filter(() => {
      throw new Error('private');
    });
    const ask = await serve({
      controllers: [throwing('/', new ConflictError())],
      providers: [{ provide: APP_FILTER, useClass }],
    });
    const { status, json, text } = await ask('/');
    expect([status, json.error.code]).toEqual([500, 'INTERNAL_ERROR']);
    expect(text).not.toContain('private');
    expect(log.lines()).toMatchObject([{ level: 50, err: { message: 'private' } }]);
  });

  test.each([
    ['a shared', Scope.DEFAULT],
    ['a request-scoped', Scope.REQUEST],
  ])('every step to %s controller sees the id and the locale', async (_, scope) => {
    const seen = [];
    const note = (step) => seen.push(`${step} ${currentRequestId()} ${currentLocale()}`);
    const middleware = (step) => (_request, _response, next) => next(void note(step));
    const route = controller(
      [
        Post('/cats'),
        UseGuards({ canActivate: async () => note('guard') > 0 }),
        UseInterceptors({ intercept: (_context, next) => note('interceptor') && next.handle() }),
      ],
      () => ({ steps: note('handler') }),
      [Query({ transform: () => note('pipe') })],
      { scope },
    );
    const ask = await serve(
      {
        controllers: [route],
        configure: (consumer) => consumer.apply(middleware('module')).forRoutes('/cats'),
      },
      { before: (app) => void app.use(middleware('app')) },
    );
    await ask('/cats?lang=de', { body: '{}' });
    const steps = ['app', 'module', 'guard', 'interceptor', 'pipe', 'handler'];
    expect(seen).toEqual(steps.map((step) => `${step} mine de`));
  });

  test('middleware that fails or answers by itself has the shape and the id', async () => {
    const middleware = {
      '/throws': () => Promise.reject(new ForbiddenException('Not you.')),
      '/passes': (_request, _response, next) => next(new ConflictError()),
      '/bug': () => JSON.parse('private'),
      '/answers': (_request, response) => void response.end('{}'),
    };
    const entries = Object.entries(middleware);
    const ask = await serve({
      controllers: entries.map(([path]) => controller([Get(path)], () => 'reached')),
      configure: (consumer) => entries.map(([path, use]) => consumer.apply(use).forRoutes(path)),
    });
    const answers = [];
    for (const [path] of entries) answers.push(await ask(path));
    expect(answers).toMatchObject([
      { status: 403, json: { error: { message: 'Not you.' }, requestId: 'mine' } },
      { status: 409, json: { error: { code: 'CONFLICT' }, requestId: 'mine' } },
      { status: 500, json: { error: { code: 'INTERNAL_ERROR' }, requestId: 'mine' } },
      { status: 200, headers: { 'x-request-id': 'mine', 'content-language': 'en' } },
    ]);
    expect(log.lines()).toMatchObject([{ level: 50, path: '/bug', requestId: 'mine' }]);
  });

  test('CORS headers are on failures, and the id is on a preflight', async () => {
    const origin = 'https://shop.example';
    const ask = await serve(
      { controllers: [throwing('/', new ConflictError())] },
      { before: (app) => app.enableCors({ origin: [origin] }) },
    );
    const sent = { ...headers, origin, 'access-control-request-method': 'GET' };
    const expected = { 'access-control-allow-origin': origin, 'x-request-id': 'mine' };
    expect([
      await ask('/', { headers: sent }),
      await ask('/', { headers: sent, method: 'OPTIONS' }),
    ]).toMatchObject([
      { status: 409, headers: { ...expected, vary: 'Origin, Accept-Language, Cookie' } },
      { status: 204, headers: expected },
    ]);
  });

  test('under a global prefix, events name the whole route, and none for a 404', async () => {
    const events = [];
    onTestFinished(subscribe('server.request', (event) => events.push(event)).close);
    const pass = (_request, _response, next) => next();
    const ask = await serve(
      {
        controllers: [throwing('/cats/:id', new ConflictError()), throwing('/up', new TypeError())],
        configure: (consumer) => consumer.apply(pass).forRoutes({ path: '*path', method: 0 }),
      },
      { after: (app) => void app.setGlobalPrefix('api', { exclude: ['up'] }).enableVersioning() },
    );
    const codes = [];
    for (const path of ['/api/cats/7', '/up', '/api/dogs', '/dogs']) {
      codes.push((await ask(path)).json.error.code);
    }
    expect(codes).toEqual(['CONFLICT', 'INTERNAL_ERROR', 'ROUTE_NOT_FOUND', 'ROUTE_NOT_FOUND']);
    await until(() => events.length === 4);
    expect(events.map(({ route, status, error }) => [route, status, error])).toEqual([
      ['/api/cats/:id', 409, undefined],
      ['/up', 500, 'TypeError'],
      [undefined, 404, undefined],
      [undefined, 404, undefined],
    ]);
  });

  // GraphQL's resolvers run through this class, as do the handlers of many queue libraries.
  test.each(['graphql', 'http'])(
    'a failure of type %s with no response is left alone',
    async (type) => {
      const app = await createNest(platform);
      installNest(app);
      const thrown = new NotFoundException();
      const resolver = { find: () => Promise.reject(thrown) };
      const unset = Array(5).fill(undefined);
      const find = app
        .get(ExternalContextCreator)
        .create(resolver, resolver.find, 'find', ...unset, type);
      await expect(find({}, { id: 7 })).rejects.toBe(thrown);
    },
  );

  test('a call that is late or repeated is refused', async () => {
    const [started, installed] = [await createNest(platform), await createNest(platform)];
    await started.init();
    expect(() => installNest(started)).toThrow('before app.init() and app.listen()');
    installNest(installed);
    expect(() => installNest(installed)).toThrow('called on it already');
  });
});

test("Fastify: a plugin's routes are covered, whether it loads before or after", async () => {
  const app = await createNest('fastify');
  onTestFinished(() => app.close());
  const ids = [];
  app.use((_request, _response, next) => next(void ids.push(currentRequestId())));
  await app.register(async (plugin) => plugin.get('/before', async () => ({})));
  installNest(app);
  await app.register(async (plugin) => plugin.get('/after', async () => JSON.parse('private')));
  const { port } = (await app.listen(0, '127.0.0.1')).address();
  await send(port, '/before', { headers });
  const { json } = await send(port, '/after', { headers });
  expect([json.error.code, ...ids]).toEqual(['INTERNAL_ERROR', 'mine', 'mine']);
});

test('Fastify: a frameworkErrors handler keeps its headers, and its own answer', async () => {
  const answers = [];
  for (const sendsError of [true, false]) {
    const frameworkErrors = (error, _request, reply) =>
      reply.header('x-frame-options', 'DENY').send(sendsError ? error : { mine: true });
    const app = await createNest(
      'fastify',
      { controllers: [controller([Get()], Date)] },
      { frameworkErrors },
    );
    installNest(app);
    onTestFinished(() => app.close());
    await app.listen(0, '127.0.0.1');
    const response = await fetch(`${await app.getUrl()}/%ff`);
    answers.push([response.headers.get('x-frame-options'), await response.json()]);
  }
  expect(answers).toMatchObject([
    ['DENY', { error: { code: 'BAD_REQUEST' } }],
    ['DENY', { mine: true }],
  ]);
});

test('anything but an HTTP app on Express or Fastify is refused', async () => {
  const creating = createNest('express');
  const context = await NestFactory.createApplicationContext(class {}, { logger: false });
  for (const other of [creating, context, express(), undefined]) {
    expect(() => installNest(other)).toThrow('a Nest HTTP app');
  }
  const app = await creating;
  app.getHttpAdapter().getType = () => 'koa';
  expect(() => installNest(app)).toThrow('it runs on "koa"');
});
