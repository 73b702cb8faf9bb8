import type { IncomingMessage, ServerResponse } from 'node:http';
import { rule } from '../../core/options.js';
import { cut, STALE_HEADERS } from '../interrupted.js';
import { routeNotFound } from '../refusals.js';
import type { RequestScope } from '../request-scope.js';
import { type EdgeOptions, edgeSettings } from '../settings.js';
import { attach, scopeOf } from './node.js';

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

/** An app that is mounted in another keeps the request's id. */
const scopes = new WeakMap<IncomingMessage, RequestScope>();

const appRule = rule.withMethods<Dispatcher>('an Express app', 'handle', 'use', 'listen');

/** Installs the error handler, the request id and the locale, for routes added before or after. */
export function installExpress(app: ExpressApp, options?: EdgeOptions): void {
  const dispatcher = appRule(app, 'app');
  const settings = edgeSettings(options);
  const { handle } = dispatcher;

  // Middleware has one place in the order. Around the dispatcher, this is both first and last.
  dispatcher.handle = (request, response, parent) => {
    const outer = scopes.get(request);
    const scope = scopeOf(settings, request, outer?.requestId);
    scopes.set(request, outer ?? scope);
    attach(scope, request, response);
    const finish: Next = (error) => {
      if (error) fail(scope, error, request, response);
      else if (parent) parent();
      else if (!response.headersSent) fail(scope, routeNotFound(), request, response);
    };
    const refusal = scope.refusal();
    if (refusal) finish(refusal);
    else scope.run(() => handle.call(app, request, response, finish));
  };
}

function fail(scope: RequestScope, error: unknown, request: object, response: ServerResponse) {
  if (response.headersSent) return cut(scope, error, response);
  const { status, headers, body } = scope.answer(error, request);
  for (const name of STALE_HEADERS) if (response.hasHeader(name)) response.removeHeader(name);
  response.statusMessage = '';
  response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) }).end(body);
}
