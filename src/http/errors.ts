import { brand, perRelease } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import type { HTTPResponse } from './response.js';
import { maskUrl } from './url.js';

/** The request that an error is about. Both are empty for a response that a middleware made. */
export interface RequestLine {
  readonly method: string;
  readonly url: string;
}

interface Details {
  cause?: unknown;
  status?: number | undefined;
  response?: HTTPResponse | undefined;
}

const histories = perRelease(
  'http.attemptErrors',
  () => new WeakMap<HTTPError, readonly unknown[]>(),
);

/** The base of every failure of a call. What may hold a secret is a getter, so logs leave it out. */
export class HTTPError<Code extends string = string> extends KitError<Code> {
  override name = 'HTTPError';
  readonly method: string;
  /** Without credentials, and with query values masked. */
  readonly url: string;
  readonly status: number | undefined;
  readonly #response: HTTPResponse | undefined;

  constructor(code: Code, request: RequestLine, problem: string, details: Details = {}) {
    const url = maskUrl(request.url);
    super(code, `${`${request.method} ${url}`.trim() || 'The request'} ${problem}`, details);
    this.method = request.method;
    this.url = url;
    this.status = details.response?.status ?? details.status;
    this.#response = details.response;
  }

  /** The response, with its headers and body, if a whole one arrived. */
  get response(): HTTPResponse | undefined {
    return this.#response;
  }

  /** The error of each attempt of the call, oldest first. */
  get attemptErrors(): readonly unknown[] {
    return histories.get(this) ?? [this];
  }
}
brand(HTTPError, 'HTTPError');

/** An error that comes from another call, made by a middleware, keeps its own history. */
export function recordAttempts(error: unknown, errors: readonly unknown[]): void {
  if (error instanceof HTTPError && !histories.has(error)) histories.set(error, errors);
}

/** The status was routed to `raise`, or to `retry` when no retry was possible. */
export class HTTPStatusError extends HTTPError<'HTTP_STATUS'> {
  override name = 'HTTPStatusError';
  declare readonly status: number;

  constructor(request: RequestLine, response: HTTPResponse) {
    super('HTTP_STATUS', request, `was answered with status ${response.status}`, { response });
  }

  override get response(): HTTPResponse {
    return super.response as HTTPResponse;
  }
}
brand(HTTPStatusError, 'HTTPStatusError');

/** An attempt ran past `timeout`, or the call past `deadline`. */
export class HTTPTimeoutError extends HTTPError<'HTTP_TIMEOUT' | 'HTTP_DEADLINE'> {
  override name = 'HTTPTimeoutError';
}
brand(HTTPTimeoutError, 'HTTPTimeoutError');

/** The connection could not be made, or broke before the response was whole. */
export class HTTPNetworkError extends HTTPError<'HTTP_NETWORK'> {
  override name = 'HTTPNetworkError';
}
brand(HTTPNetworkError, 'HTTPNetworkError');

/** The request was not sent, because its origin has been failing. */
export class HTTPCircuitOpenError extends HTTPError<'HTTP_CIRCUIT_OPEN'> {
  override name = 'HTTPCircuitOpenError';

  constructor(request: RequestLine, details?: Details) {
    super('HTTP_CIRCUIT_OPEN', request, 'was not sent: the circuit of its origin is open', details);
  }
}
brand(HTTPCircuitOpenError, 'HTTPCircuitOpenError');

/** A redirect could not be followed. */
export class HTTPRedirectError extends HTTPError<'HTTP_TOO_MANY_REDIRECTS' | 'HTTP_BAD_REDIRECT'> {
  override name = 'HTTPRedirectError';
}
brand(HTTPRedirectError, 'HTTPRedirectError');

/** The body of a response cannot be used. */
export class HTTPResponseError extends HTTPError<
  'HTTP_RESPONSE_TOO_LARGE' | 'HTTP_BAD_ENCODING' | 'HTTP_BAD_JSON' | 'HTTP_SCHEMA_MISMATCH'
> {
  override name = 'HTTPResponseError';
}
brand(HTTPResponseError, 'HTTPResponseError');
