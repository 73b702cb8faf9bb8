import type { IncomingMessage, ServerResponse } from 'node:http';
import { finished, isReadable } from 'node:stream';
import { rule } from '../../core/options.js';
import { fastifyInternal } from '../fastify-internals.js';
import { cut, STALE_HEADERS } from '../interrupted.js';
import { onClose } from '../on-close.js';
import { routeNotFound } from '../refusals.js';
import type { RequestScope } from '../request-scope.js';
import { type InstallOptions, type InstallSettings, installSettings } from '../settings.js';
import { attach, scopeOf, sourceOf } from './node.js';

/** What `Fastify()` returns. */
export interface FastifyApp {
  addHook(...args: never[]): unknown;
  setErrorHandler(handler: never): unknown;
  setNotFoundHandler(handler: never): unknown;
  setGenReqId(generate: never): unknown;
}

export interface Request {
  readonly raw: IncomingMessage;
  readonly routeOptions: { readonly url: string | undefined };
}

export interface Reply {
  readonly raw: ServerResponse;
  code(status: number): Reply;
  headers(values: object): Reply;
  removeHeader(name: string): Reply;
  send(body: unknown): Reply;
}

export type ErrorHandler = (error: unknown, request: Request, reply: Reply) => void;
type RequestHook = (request: Request, reply: Reply, done: () => void) => void;
type SendHook = (request: Request, reply: Reply, payload: unknown, done: () => void) => void;

interface Instance {
  addHook(name: 'onRequest', hook: RequestHook): void;
  addHook(name: 'onSend', hook: SendHook): void;
  setErrorHandler(handler: ErrorHandler): void;
  setNotFoundHandler(handler: (request: Request, reply: Reply) => void): void;
  setGenReqId(generate: (request: IncomingMessage) => string): void;
}

const appRule = rule.withMethods<Instance>('a Fastify 5 app', 'addHook', 'setGenReqId');

/**
 * Gives a Fastify app one error format, a request id and, with a `translator`, a locale. It sets
 * the error handler and the not-found handler. Call it on the root instance, before you add routes
 * and plugins.
 *
 * @example
 * ```ts
 * import Fastify from 'fastify';
 * import { installFastify } from 'plinthkit/server';
 *
 * const app = Fastify();
 * installFastify(app, { format: 'problem' });
 * ```
 * @throws `OptionError` for a bad option, or if `app` is not a Fastify 5 app.
 * @throws `CatalogError` if the translator's folder cannot be loaded.
 */
export function installFastify(app: FastifyApp, options?: InstallOptions): void {
  const { fastify, fail } = scopeFastify(app, installSettings(options));
  fastify.setErrorHandler(fail);
  fastify.setNotFoundHandler((request, reply) => fail(routeNotFound(), request, reply));
}

/** Serves each request in a scope, from the `enter` hook on. `fail` answers one with an error. */
export function scopeFastify(app: unknown, settings: InstallSettings) {
  const fastify = appRule(app, 'app');
  const scopes = new WeakMap<IncomingMessage, RequestScope>();
  const attached = new WeakSet<RequestScope>();

  const scopeFor = (raw: IncomingMessage) => {
    const scope = scopes.get(raw) ?? scopeOf(settings, raw);
    scopes.set(raw, scope);
    return scope;
  };
  const enter: RequestHook = (request, reply, work) => {
    const scope = scopeFor(request.raw);
    if (attached.has(scope) || reply.raw.headersSent) return scope.run(work);
    attached.add(scope);
    attach(scope, request.raw, reply.raw);
    scope.begin(() => sourceOf(request.raw, reply.raw, () => request.routeOptions.url), work);
  };
  const fail: ErrorHandler = (error, request, reply) =>
    enter(request, reply, () => answer(scopeFor(request.raw), error, request, reply));

  fastify.setGenReqId((raw) => scopeFor(raw).requestId);
  fastify.addHook('onRequest', enter);
  fastify.addHook('onSend', (request, reply, payload, done) => {
    if (typeof payload === 'object' && payload) watchStream(scopeFor(request.raw), payload, reply);
    done();
  });
  catchRouterErrors(fastify, fail);
  return { fastify, scopeFor, enter, fail };
}

function answer(scope: RequestScope, error: unknown, request: Request, reply: Reply) {
  if (reply.raw.headersSent) return cut(scope, error, reply.raw);
  const { status, headers, body } = scope.answer(error, request);
  for (const name of STALE_HEADERS) reply.removeHeader(name);
  // Bytes pass by the route's response schema and serializer, which would drop fields.
  const bytes = Buffer.from(body);
  const { send } = reply;
  // If an onSend hook fails on this answer too, Fastify's last resort sends that error's message.
  reply.send = () => {
    const { raw } = reply;
    if (!raw.headersSent) {
      raw.writeHead(status, { ...headers, 'content-length': bytes.length }).end(bytes);
    }
    return reply;
  };
  send.call(reply.code(status).headers(headers), bytes);
}

/** Fastify cuts a stream that fails midway, but tells only its own logger, which is off by default. */
function watchStream(scope: RequestScope, payload: object, { raw }: Reply): void {
  const isResponse = Object.prototype.toString.call(payload) === '[object Response]';
  const stream = (isResponse ? (payload as Response).body : payload) as NodeJS.ReadableStream;
  if (!isReadable(stream)) return;
  let callerLeft = false;
  onClose(raw, () => {
    callerLeft = true;
  });
  finished(stream, { writable: false }, (error) => {
    if (error && raw.headersSent && !callerLeft) scope.reportLate(error);
  });
}

/**
 * A bad URL passes no hook, and goes only to the constructor's `frameworkErrors`, which has no
 * setter. Should Fastify move its options, such a URL gets Fastify's own 400 again.
 */
function catchRouterErrors(app: object, handler: ErrorHandler): void {
  const options = fastifyInternal(app, 'options') as { frameworkErrors?: ErrorHandler } | undefined;
  if (options && Object.isExtensible(options)) options.frameworkErrors ??= handler;
}
