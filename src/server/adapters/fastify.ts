import type { IncomingMessage, ServerResponse } from 'node:http';
import { rule } from '../../core/options.js';
import { cut, STALE_HEADERS } from '../interrupted.js';
import { routeNotFound } from '../refusals.js';
import type { RequestScope } from '../request-scope.js';
import { type EdgeOptions, edgeSettings } from '../settings.js';
import { attach, scopeOf } from './node.js';

/** What `Fastify()` returns. */
export interface FastifyApp {
  addHook(...args: never[]): unknown;
  setErrorHandler(handler: never): unknown;
  setNotFoundHandler(handler: never): unknown;
  setGenReqId(generate: never): unknown;
}

interface Request {
  readonly raw: IncomingMessage;
}

interface Reply {
  readonly raw: ServerResponse;
  code(status: number): Reply;
  headers(values: object): Reply;
  removeHeader(name: string): Reply;
  send(body: Buffer): Reply;
}

type ErrorHandler = (error: unknown, request: Request, reply: Reply) => void;
type Hook = (request: Request, reply: Reply, done: (error?: Error) => void) => void;

interface Instance {
  addHook(name: string, hook: Hook): void;
  setErrorHandler(handler: ErrorHandler): void;
  setNotFoundHandler(handler: (request: Request, reply: Reply) => void): void;
  setGenReqId(generate: (request: IncomingMessage) => string): void;
}

const appRule = rule.withMethods<Instance>('a Fastify 5 app', 'addHook', 'setGenReqId');

/** Installs the error handler, the request id and the locale. Call it before routes and plugins. */
export function installFastify(app: FastifyApp, options?: EdgeOptions): void {
  const fastify = appRule(app, 'app');
  const settings = edgeSettings(options);
  const scopes = new WeakMap<IncomingMessage, RequestScope>();
  const attached = new WeakSet<RequestScope>();

  const scopeFor = (raw: IncomingMessage) => {
    const scope = scopes.get(raw) ?? scopeOf(settings, raw);
    scopes.set(raw, scope);
    return scope;
  };
  const enter = (request: Request, reply: Reply) => {
    const scope = scopeFor(request.raw);
    if (!attached.has(scope) && !reply.raw.headersSent) attach(scope, request.raw, reply.raw);
    attached.add(scope);
    return scope;
  };
  const fail: ErrorHandler = (error, request, reply) => {
    const scope = enter(request, reply);
    if (reply.raw.headersSent) return cut(scope, error, reply.raw);
    const { status, headers, body } = scope.answer(error, request);
    for (const name of STALE_HEADERS) reply.removeHeader(name);
    // Bytes pass by the route's response schema and serializer, which would drop fields.
    const bytes = Buffer.from(body);
    const { send } = reply;
    // If an onSend hook fails on this answer too, Fastify's last resort sends that error's message.
    reply.send = () => {
      const { raw } = reply;
      if (!raw.headersSent)
        raw.writeHead(status, { ...headers, 'content-length': bytes.length }).end(bytes);
      return reply;
    };
    scope.run(() => send.call(reply.code(status).headers(headers), bytes));
  };

  fastify.setGenReqId((raw) => scopeFor(raw).requestId);
  fastify.addHook('onRequest', (request, reply, done) => enter(request, reply).run(done));
  fastify.setErrorHandler(fail);
  fastify.setNotFoundHandler((request, reply) => fail(routeNotFound(), request, reply));
  catchRouterErrors(fastify, fail);
}

/**
 * A bad URL passes no hook, and goes only to the constructor's `frameworkErrors`, which has no
 * setter. Should Fastify move its options, such a URL gets Fastify's own 400 again.
 */
function catchRouterErrors(app: object, handler: ErrorHandler): void {
  const key = Object.getOwnPropertySymbols(app).find(
    (one) => one.description === 'fastify.options',
  );
  const options: { frameworkErrors?: ErrorHandler } | undefined = key && Reflect.get(app, key);
  if (options && Object.isExtensible(options)) options.frameworkErrors ??= handler;
}
