import { perProcess } from '../core/copies.js';
import { rule } from '../core/options.js';
import type { ListedIssue } from '../validation/index.js';

/** Gives the error to answer with, or `undefined` for the usual 422. */
export type InvalidHandler = (issues: readonly ListedIssue[]) => Error | undefined;

/** Middleware to Express, Hono and Nest, and an `onRequest` hook to Fastify. */
export interface RouteMiddleware {
  (request: unknown, response: unknown, next: () => void): void;
  (context: unknown, next: () => Promise<void>): Promise<void>;
}

/** By the framework's own request or context. */
const handlers = perProcess('server.onInvalid', () => new WeakMap<object, InvalidHandler>());

/** Changes how a route's validation failures are answered. Of several, the last one passed counts. */
export function onInvalid(handler: InvalidHandler): RouteMiddleware {
  rule.function()(handler, 'handler');
  return ((request: object, second: unknown, third: unknown) => {
    handlers.set(request, handler);
    if (typeof second === 'function') return second();
    (third as () => void)();
  }) as RouteMiddleware;
}

export function invalidHandlerOf(request: object): InvalidHandler | undefined {
  // On Fastify, Nest's middleware is given Node's request.
  return handlers.get(request) ?? handlers.get(Reflect.get(request, 'raw'));
}
