import type { IncomingMessage, ServerResponse } from 'node:http';
import { perRelease } from '../../core/copies.js';
import { rule } from '../../core/options.js';
import { routeNotFound } from '../refusals.js';
import type { RequestScope } from '../request-scope.js';
import { type InstallOptions, type InstallSettings, installSettings } from '../settings.js';
import { attach, fail, scopeOf, sourceOf } from './node.js';

/** What `express()` returns. */
export interface ExpressApp {
  (request: IncomingMessage, response: ServerResponse): unknown;
  use(...handlers: never[]): unknown;
  listen(...args: never[]): unknown;
}

type Next = (error?: unknown) => void;

interface Dispatcher {
  handle(request: IncomingMessage, response: ServerResponse, parent?: Next): void;
}

/** Of the app that a request is in now, which may be mounted in another. */
const scopes = perRelease('server.express', () => new WeakMap<IncomingMessage, RequestScope>());

const appRule = rule.withMethods<Dispatcher>('an Express app', 'handle', 'use', 'listen');

/**
 * Gives an Express app one error format, a request id and, with a `translator`, a locale. You can
 * call it before or after you add routes. Your own error middleware runs first.
 *
 * @example
 * ```ts
 * import express from 'express';
 * import { installExpress } from 'plinthkit/server';
 *
 * const app = express();
 * installExpress(app, { format: 'problem' });
 * ```
 * @throws `OptionError` for a bad option, or if `app` is not an Express app.
 * @throws `CatalogError` if the translator's folder cannot be loaded.
 */
export function installExpress(app: ExpressApp, options?: InstallOptions): void {
  scopeExpress(app, installSettings(options));
}

/** Serves each request in a scope. Gives the function that finds a request's scope. */
export function scopeExpress(app: unknown, settings: InstallSettings) {
  const dispatcher = appRule(app, 'app');
  const { handle } = dispatcher;

  // Middleware has one place in the order. Around the dispatcher, this is both first and last.
  dispatcher.handle = (request, response, parent) => {
    const outer = scopes.get(request);
    const scope = scopeOf(settings, request, outer);
    scopes.set(request, scope);
    attach(scope, request, response);
    const finish: Next = (error) => {
      if (error) fail(scope, error, request, response);
      else if (parent) leave(request, outer, parent);
      else if (!response.headersSent) fail(scope, routeNotFound(), request, response);
    };
    const refusal = scope.refusal();
    scope.begin(
      () => sourceOf(request, response, watchRoute(request)),
      () => (refusal ? finish(refusal) : handle.call(app, request, response, finish)),
    );
  };
  return (request: IncomingMessage) => scopes.get(request) ?? scopeOf(settings, request);
}

/** The parent's later routes must not go on in the locale of the app that passed the request on. */
function leave(request: IncomingMessage, outer: RequestScope | undefined, parent: Next) {
  if (!outer) return parent();
  scopes.set(request, outer);
  outer.run(parent);
}

/** Express has put `baseUrl` back by the time that an error is answered, so it is read at the match. */
function watchRoute(request: IncomingMessage & { baseUrl?: string }): () => string | undefined {
  let route: { path?: unknown } | undefined = Reflect.get(request, 'route');
  let base = '';
  Object.defineProperty(request, 'route', {
    configurable: true,
    enumerable: true,
    get: () => route,
    set(matched) {
      route = matched;
      base = request.baseUrl ?? '';
    },
  });
  return () => {
    if (!route?.path) return undefined;
    return base && route.path === '/' ? base : `${base}${route.path}`;
  };
}
