import type { ServerResponse } from 'node:http';
import { perRelease } from '../../core/copies.js';
import { isError, OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import { watchHonoRoute } from '../hono-internals.js';
import { asHttp2 } from '../http2.js';
import { cut, follow, STALE_HEADERS } from '../interrupted.js';
import type { RequestSource } from '../observe.js';
import { malformedBody, routeNotFound } from '../refusals.js';
import { RequestScope } from '../request-scope.js';
import { type InstallOptions, installSettings } from '../settings.js';
import { mergeVary } from '../vary.js';

/** What `new Hono()` returns. */
export interface HonoApp {
  readonly routes: readonly unknown[];
  use(...handlers: never[]): unknown;
  onError(handler: never): unknown;
  notFound(handler: never): unknown;
}

type BodyReader = 'json' | 'formData' | 'parseBody';

interface Context {
  readonly req: Record<BodyReader, (...args: unknown[]) => Promise<unknown>> & {
    readonly method: string;
    readonly url: string;
    readonly routePath?: string;
    header(name: string): string | undefined;
    header(): Record<string, string>;
  };
  /** Under @hono/node-server. */
  readonly env?: { outgoing?: ServerResponse };
  readonly finalized: boolean;
  get res(): Response;
  set res(response: Response | undefined);
  header(name: string, value: string): void;
}

interface Instance {
  use(middleware: (context: Context, next: () => Promise<void>) => Promise<void>): void;
  onError(handler: (error: unknown, context: Context) => Response): void;
  notFound(handler: (context: Context) => Response): void;
}

/** Of the outermost app, where one is mounted in another. */
const firstScopes = perRelease('server.hono', () => new WeakMap<Context, RequestScope>());

const appRule = rule.withMethods<Instance>('a Hono app', 'use', 'onError', 'notFound');

/**
 * Gives a Hono app one error format, a request id and, with a `translator`, a locale. Call it
 * before you add any route or middleware.
 *
 * @example
 * ```ts
 * import { Hono } from 'hono';
 * import { installHono } from 'plinthkit/server';
 *
 * const app = new Hono();
 * installHono(app, { format: 'problem' });
 * ```
 * @throws `OptionError` for a bad option, or if the app already has a route or middleware.
 * @throws `CatalogError` if the translator's folder cannot be loaded.
 */
export function installHono(app: HonoApp, options?: InstallOptions): void {
  const hono = appRule(app, 'app');
  const settings = installSettings(options);
  if (app.routes.length > 0) {
    throw new OptionError('app', 'it has routes already; call installHono before adding any');
  }
  const scopes = new WeakMap<Context, RequestScope>();

  const scopeFor = (context: Context) => {
    const { req } = context;
    const outer = firstScopes.get(context);
    const scope =
      scopes.get(context) ??
      new RequestScope(settings, req.method, req.url, (name) => req.header(name), outer);
    firstScopes.set(context, outer ?? scope);
    scopes.set(context, scope);
    return scope;
  };

  hono.use((context, next) => {
    const scope = scopeFor(context);
    markMalformedBodies(context.req);
    const outgoing = context.env?.outgoing;
    if (outgoing) follow(scope, outgoing);
    const serve = async () => {
      const refusal = scope.refusal();
      // Hono hands only an Error to onError.
      if (refusal) fail(scope, refusal, context);
      else await next().catch((thrown) => fail(scope, thrown, context));
      // Stamping copies the response, and the server would try to send the copy as well.
      if (context.finalized && !outgoing?.headersSent) stamp(scope, context);
      if (!outgoing) scope.end(context.finalized ? context.res.status : 500);
    };
    return scope.begin(() => sourceOf(context), serve);
  });
  hono.onError((error, context) => fail(scopeFor(context), error, context));
  hono.notFound((context) => fail(scopeFor(context), routeNotFound(), context));
}

function sourceOf({ req }: Context): RequestSource {
  return {
    scheme: req.url.startsWith('https:') ? 'https' : 'http',
    headers: () => req.header(),
    streams: () => [],
    route: watchHonoRoute(req),
  };
}

function fail(scope: RequestScope, error: unknown, context: Context): Response {
  const outgoing = context.env?.outgoing;
  if (outgoing?.headersSent) {
    cut(scope, error, outgoing);
    return replace(context, alreadySent());
  }
  const redirect = thrownRedirect(error);
  if (redirect) return replace(context, redirect);

  // A caller that hangs up in the middle of its body is no outage.
  const hungUp =
    outgoing?.req.destroyed &&
    // On HTTP/2, an aborted request counts as complete.
    (!outgoing.req.complete || (asHttp2(outgoing) && outgoing.req.aborted)) &&
    Object(error).code === 'ECONNRESET';
  const answer = scope.answer(hungUp ? malformedBody(error) : error, context);
  const headers = new Headers(context.res.headers);
  for (const name of STALE_HEADERS) headers.delete(name);
  for (const [name, value] of Object.entries(answer.headers)) headers.set(name, value);
  replace(context, new Response(answer.body, { status: answer.status, headers }));
  stamp(scope, context);
  return context.res;
}

function alreadySent(): Response {
  const response = new Response(null, { headers: { 'x-hono-already-sent': 'true' } });
  // Reading the body takes it off the fast path of @hono/node-server, which ignores the header.
  void response.body;
  return response;
}

function replace(context: Context, response: Response): Response {
  // Otherwise Hono lays the headers of the former response over the new one.
  context.res = undefined;
  context.res = response;
  return response;
}

/** An HTTPException may carry a response that is no failure. */
function thrownRedirect(error: unknown): Response | undefined {
  const exception: { status?: number; getResponse?: () => Response } = Object(error);
  return isError(error) && Number(exception.status) < 400 ? exception.getResponse?.() : undefined;
}

function stamp(scope: RequestScope, context: Context): void {
  const { headers } = context.res;
  for (const [name, value] of scope.headers) if (!headers.has(name)) context.header(name, value);
  if (scope.vary.length > 0) context.header('vary', mergeVary(headers.get('vary'), scope.vary));
}

/** Hono's readers throw a bare SyntaxError or TypeError, which would pass for a bug in the route. */
function markMalformedBodies(request: Context['req']): void {
  for (const name of ['json', 'formData', 'parseBody'] as const) {
    const read = request[name];
    request[name] = (...args) =>
      read.apply(request, args).catch((error) => {
        // By name, since under Jest the errors of Node are of another realm.
        throw error?.name === (name === 'json' ? 'SyntaxError' : 'TypeError')
          ? malformedBody(error)
          : error;
      });
  }
}
