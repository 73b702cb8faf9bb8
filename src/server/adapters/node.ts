import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { cut, follow, STALE_HEADERS } from '../interrupted.js';
import type { RequestSource } from '../observe.js';
import { RequestScope } from '../request-scope.js';
import type { InstallSettings } from '../settings.js';
import { mergeVary } from '../vary.js';

export function scopeOf(
  settings: InstallSettings,
  request: IncomingMessage & { originalUrl?: string },
  outer?: RequestScope,
): RequestScope {
  return new RequestScope(
    settings,
    request.method ?? 'GET',
    // Express takes the mount path off `url`.
    (outer && request.originalUrl) ?? request.url ?? '/',
    (name) => request.headers[name]?.toString(),
    outer,
  );
}

export function sourceOf(
  request: IncomingMessage,
  response: ServerResponse,
  route: RequestSource['route'],
): RequestSource {
  return {
    scheme: Object(request.socket).encrypted ? 'https' : 'http',
    headers: () => request.headers,
    streams: () => [request, response],
    route,
  };
}

/** Gives a response the scope's headers, and the listeners on both ends its ambient context. */
export function attach(scope: RequestScope, request: IncomingMessage, response: ServerResponse) {
  emitWithin(scope, request);
  emitWithin(scope, response);
  follow(scope, response);
  for (const [name, value] of scope.headers) response.setHeader(name, value);
  if (scope.vary.length > 0) varyAtLastMoment(response, scope.vary);
}

/** Answers with an error, on Node's own response. */
export function fail(
  scope: RequestScope,
  error: unknown,
  request: object,
  response: ServerResponse,
) {
  if (response.headersSent) return cut(scope, error, response);
  const { status, headers, body } = scope.answer(error, request);
  for (const name of STALE_HEADERS) if (response.hasHeader(name)) response.removeHeader(name);
  response.statusMessage = '';
  response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(body) }).end(body);
}

/** Stream events come from the connection, whose context is no request's or an earlier one's. */
function emitWithin(scope: RequestScope, emitter: EventEmitter): void {
  const { emit } = emitter;
  emitter.emit = (...args) =>
    emitter.listenerCount(args[0]) > 0
      ? scope.run(() => emit.apply(emitter, args))
      : emit.apply(emitter, args);
}

/** Any earlier, a route or a CORS plugin that sets its own `Vary` would replace it. */
function varyAtLastMoment(response: ServerResponse, names: readonly string[]): void {
  const { writeHead } = response;
  response.writeHead = (...args: unknown[]) => {
    if (!response.headersSent) {
      const given = args.at(-1);
      const own: unknown[] = [];
      if (typeof given === 'object' && given !== null) {
        args[args.length - 1] = withoutVary(given, own);
      }
      response.setHeader('vary', mergeVary(own.length ? own : response.getHeader('vary'), names));
    }
    return Reflect.apply(writeHead, response, args);
  };
}

/** `writeHead` takes an object, a list of pairs, or names and values in turn. */
function withoutVary(headers: object, removed: unknown[]): object {
  const keep = ([name, value]: unknown[]) => {
    if (String(name).toLowerCase() !== 'vary') return true;
    removed.push(value);
    return false;
  };
  if (!Array.isArray(headers)) return Object.fromEntries(Object.entries(headers).filter(keep));
  const pairs: unknown[][] = Array.isArray(headers[0])
    ? headers
    : headers.flatMap((name, index) => (index % 2 ? [] : [[name, headers[index + 1]]]));
  return pairs.filter(keep).flat();
}
