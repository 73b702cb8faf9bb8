import { perProcess } from '../core/copies.js';
import { rule } from '../core/options.js';
import type { ListedIssue } from '../validation/index.js';

/** Gives the error to answer with, or `undefined` for the usual 422. */
export type InvalidHandler = (issues: readonly ListedIssue[]) => Error | undefined;

/** Works as middleware in Express, Hono and Nest, and as an `onRequest` hook in Fastify. */
export interface RouteMiddleware {
  (request: unknown, response: unknown, next: () => void): void;
  (context: unknown, next: () => Promise<void>): Promise<void>;
}

/** By the framework's own request or context. */
const handlers = perProcess('server.onInvalid', () => new WeakMap<object, InvalidHandler>());

/**
 * Returns middleware that changes how a route's validation failures are answered. On Fastify, use
 * it as an `onRequest` hook. If a request passes through several, the last one applies.
 */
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
