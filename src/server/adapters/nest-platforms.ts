import type { IncomingMessage, ServerResponse } from 'node:http';
import { fastifyInternal, runFirst } from '../fastify-internals.js';
import type { InstallSettings } from '../settings.js';
import { scopeExpress } from './express.js';
import {
  type ErrorHandler as FastifyErrorHandler,
  type Reply,
  type Request,
  scopeFastify,
} from './fastify.js';
import { fail as failOnNode } from './node.js';

export type ErrorHandler = (
  error: unknown,
  request: object,
  response: object,
  next?: unknown,
) => unknown;

export type RouteHandler = (request: object, response: object, next?: unknown) => unknown;

/** The part of Nest's `HttpServer` interface that the kit uses. */
export interface HttpAdapter {
  getType(): string;
  getInstance(): unknown;
  reply(response: object, body: unknown, status: number): unknown;
  setErrorHandler(handler: ErrorHandler, ...rest: unknown[]): unknown;
  setNotFoundHandler(handler: RouteHandler, ...rest: unknown[]): unknown;
}

export interface Platform {
  /** Answers in the kit's shape. It takes what Nest gives to an exception filter. */
  fail(error: unknown, request: object, response: object): void;
  /** Is told of a request that no route took. */
  unmatched?(request: object): void;
}

/** Each serves the adapter's requests in a scope. The keys are those of `getType()`. */
export const platforms = new Map([
  ['express', onExpress],
  ['fastify', onFastify],
]);

function onExpress(adapter: HttpAdapter, settings: InstallSettings): Platform {
  const scopeFor = scopeExpress(adapter.getInstance(), settings);
  return {
    fail: (error, request, response) =>
      failOnNode(scopeFor(request as IncomingMessage), error, request, response as ServerResponse),
    // Nest mounts middleware as routes, whose patterns would be reported for a 404.
    unmatched: (request) => Reflect.set(request, 'route', undefined),
  };
}

function onFastify(adapter: HttpAdapter, settings: InstallSettings): Platform {
  const { fastify, scopeFor, enter, fail } = scopeFastify(adapter.getInstance(), settings);
  runFirst(fastify, enter);
  answerRouterErrors(fastify, fail);

  // A route keeps the error handler of the moment at which it loads, and Nest sets its own last.
  let handleError = fail as ErrorHandler;
  fastify.setErrorHandler((error, request, reply) => handleError(error, request, reply));
  adapter.setErrorHandler = (handler) => {
    handleError = handler;
  };

  return {
    fail(error, request, response) {
      if ('raw' in response) return fail(error, request as Request, response as Reply);
      // Middleware is given Node's request and response.
      failOnNode(scopeFor(request as IncomingMessage), error, request, response as ServerResponse);
    },
  };
}

/** Nest 12 handles a bad URL itself: it sets its security headers, and sends the error as it is. */
function answerRouterErrors(instance: object, fail: FastifyErrorHandler): void {
  const options: { frameworkErrors?: FastifyErrorHandler } = Object(
    fastifyInternal(instance, 'options'),
  );
  const given = options.frameworkErrors;
  if (!given || given === fail) return;
  options.frameworkErrors = (error, request, reply) => {
    const { send } = reply;
    reply.send = (body) => {
      reply.send = send;
      if (body === error) fail(error, request, reply);
      else reply.send(body);
      return reply;
    };
    given(error, request, reply);
  };
}
