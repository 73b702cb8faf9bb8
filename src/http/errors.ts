import { brand } from '../core/copies.js';
import {
  type Details,
  HTTPError,
  HTTPResponse,
  type HTTPResponseError,
  partsOf,
  type RequestLine,
} from './response/response.js';

// A response throws these errors and they hold a response, so they are defined beside it.
export type { RequestLine } from './response/response.js';
export { HTTPError, HTTPResponseError, recordAttempts } from './response/response.js';

/** The `code` of an `HTTPError` that the kit raises. */
export type HTTPErrorCode =
  | (HTTPStatusError | HTTPTimeoutError | HTTPNetworkError | HTTPCircuitOpenError)['code']
  | (HTTPRedirectError | HTTPResponseError)['code']
  /** No server has seen any request of the call. */
  | 'HTTP_NOT_SENT'
  /** A retry or a redirect could not be sent, but an earlier request of the call was. */
  | 'HTTP_NOT_RESENT'
  /** A middleware asked for a retry, and none was left. */
  | 'HTTP_RETRY_REQUESTED'
  /** A streamed body was read twice, or after `close()`. */
  | 'HTTP_STREAM_CLOSED';

/** The status was routed to `raise`, or to `retry` when no retry was possible. */
export class HTTPStatusError extends HTTPError<'HTTP_STATUS'> {
  override name = 'HTTPStatusError';
  declare readonly status: number;

  constructor(request: RequestLine, response: HTTPResponse) {
    // A user's test may pass a stand-in for the response.
    const cause = response instanceof HTTPResponse ? partsOf(response).failure : undefined;
    const problem = `was answered with status ${response.status}`;
    super('HTTP_STATUS', request, problem, { response, cause });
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

/** The queue of `concurrency` was full, or left the request too little time. */
export class HTTPOverloadError extends HTTPError<'HTTP_NOT_SENT' | 'HTTP_NOT_RESENT'> {
  override name = 'HTTPOverloadError';
}
brand(HTTPOverloadError, 'HTTPOverloadError');

/** Callers may repeat a POST after `HTTP_NOT_SENT`, so that code must hold for the whole call. */
export function notSentCode(sentBefore: boolean): HTTPOverloadError['code'] {
  return sentBefore ? 'HTTP_NOT_RESENT' : 'HTTP_NOT_SENT';
}

/** A redirect could not be followed. */
export class HTTPRedirectError extends HTTPError<'HTTP_TOO_MANY_REDIRECTS' | 'HTTP_BAD_REDIRECT'> {
  override name = 'HTTPRedirectError';
}
brand(HTTPRedirectError, 'HTTPRedirectError');
