import { OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import { bodyOfRequest, LargeBody } from '../request/standard-request.js';
import { methodRule } from '../settings.js';
import type { State } from '../state.js';
import { runCall } from './run-call.js';

const redirectRule = rule.oneOf('follow', 'manual', 'error');

export function createFetch(session: State) {
  const { settings } = session;
  const byRedirect = {
    follow: session,
    manual: { ...session, settings: { ...settings, redirects: false as const } },
    error: { ...session, settings: { ...settings, redirects: { max: 0 } } },
  };
  return async (input: string | URL | Request, init?: RequestInit): Promise<Response> => {
    const request = isRequest(input) ? input : undefined;
    // These need no server. Libraries use them to find the `Response` class of a fetch.
    if (/^(data|blob):/i.test(String(request?.url ?? input))) return fetch(input, init);
    if (init?.integrity ?? request?.integrity) {
      throw new OptionError('integrity', 'asFetch() does not check it');
    }
    const variant =
      byRedirect[redirectRule(init?.redirect ?? request?.redirect ?? 'follow', 'redirect')];
    const method = methodRule(init?.method ?? request?.method ?? 'GET', 'method');
    const options = {
      headers: toHeaders(init?.headers ?? request?.headers),
      signal: (init?.signal === undefined ? request?.signal : init.signal) ?? undefined,
      body: init?.body ?? (request?.body ? await bodyOfRequest(request) : undefined),
    };
    // A request's signal follows the one that it was given only while the request is alive.
    const stream = { asFetch: true, keptAlive: request };
    try {
      return await runCall<Response>(variant, method, request?.url ?? input, options, stream);
    } finally {
      if (options.body instanceof LargeBody && !options.body.started) options.body.return();
    }
  };
}

/** By tag, because undici's Request is not the global class. */
function isRequest(input: unknown): input is Request {
  return Object.prototype.toString.call(input) === '[object Request]';
}

function toHeaders(given: RequestInit['headers']): Headers | undefined {
  try {
    return given ? new Headers(given) : undefined;
  } catch {
    // Its error quotes the value, which may be a token.
    throw new OptionError('headers', 'a name or a value is not valid in HTTP');
  }
}
