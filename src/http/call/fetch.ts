import { OptionError } from '../../core/errors.js';
import { rule } from '../../core/options.js';
import { methodRule } from '../settings.js';
import type { State } from '../state.js';
import { runCall } from './run-call.js';

/** The signature of the standard `fetch`. */
export type HTTPFetch = (input: string | URL | Request, init?: RequestInit) => Promise<Response>;

/** A `Request` with a larger body is sent as a stream, and so only once. */
const LARGEST_REPEATED = 16 * 1024 * 1024;

const redirectRule = rule.oneOf('follow', 'manual', 'error');

export function createFetch(session: State): HTTPFetch {
  const { settings } = session;
  const byRedirect = {
    follow: session,
    manual: { ...session, settings: { ...settings, redirects: false as const } },
    error: { ...session, settings: { ...settings, redirects: { max: 0 } } },
  };
  return async (input, init) => {
    const request = isRequest(input) ? input : undefined;
    if (init?.integrity ?? request?.integrity) {
      throw new OptionError('integrity', 'asFetch() does not check it');
    }
    const variant =
      byRedirect[redirectRule(init?.redirect ?? request?.redirect ?? 'follow', 'redirect')];
    const method = methodRule(init?.method ?? request?.method ?? 'GET', 'method');
    const options = {
      headers: toHeaders(init?.headers ?? request?.headers),
      signal: (init?.signal === undefined ? request?.signal : init.signal) ?? undefined,
      body: init?.body ?? (request?.body ? await bodyOf(request) : undefined),
    };
    // A request's signal follows the one that it was given only while the request is alive.
    const stream = { asFetch: true, keptAlive: request };
    return await runCall<Response>(variant, method, request?.url ?? input, options, stream);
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

/** A `Request` shows every body as a stream. One that was whole becomes bytes again, for retries. */
async function bodyOf(request: Request): Promise<Buffer | AsyncIterable<Uint8Array>> {
  const whole = wholeBodyOf(request);
  if (!whole) return request.body as ReadableStream;
  const rest = whole[Symbol.asyncIterator]();
  const chunks: Uint8Array[] = [];
  for (let size = 0; size <= LARGEST_REPEATED; ) {
    const { done, value } = await rest.next();
    if (done) return Buffer.concat(chunks);
    chunks.push(value);
    size += value.length;
  }
  return (async function* () {
    try {
      yield* chunks.splice(0);
      yield* rest;
    } finally {
      await rest.return?.();
    }
  })();
}

/** The standard refuses `no-cors` for a body that was given as a stream. Nothing else tells them apart. */
function wholeBodyOf(request: Request): ReadableStream<Uint8Array> | null {
  try {
    const RequestClass = request.constructor as typeof Request;
    return new RequestClass(request, { method: 'POST', mode: 'no-cors' }).body;
  } catch {
    return null;
  }
}
