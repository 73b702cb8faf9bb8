import { isError } from '../../core/errors.js';
import { codeOf } from '../../core/matchers.js';
import { HTTPError, HTTPNetworkError, HTTPTimeoutError, type RequestLine } from '../errors.js';

const MOCK_NOT_MATCHED = 'UND_MOCK_ERR_MOCK_NOT_MATCHED';

/** The dispatcher would refuse the same request again, so these are not network errors. */
const REFUSALS = new Set([
  'UND_ERR_INVALID_ARG',
  'UND_ERR_NOT_SUPPORTED',
  'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
  'UND_ERR_CLOSED',
  'UND_ERR_DESTROYED',
  MOCK_NOT_MATCHED,
]);

/** Where undici and Node attach raw traffic or a whole URL to an error. */
const TRAFFIC_FIELDS = ['data', 'body', 'headers', 'input'];

/** Translates what a dispatcher reports. */
export function transportError(request: RequestLine, error: unknown, status?: number): HTTPError {
  const code = codeOf(error);
  const details = { cause: withoutTraffic(error), status };
  if (code === 'UND_ERR_CONNECT_TIMEOUT') {
    return new HTTPTimeoutError('HTTP_TIMEOUT', request, 'timed out while connecting', details);
  }
  if (code && REFUSALS.has(code)) {
    return new HTTPError('HTTP_NOT_SENT', request, `could not be sent (${code})`, details);
  }
  const problem = status ? `broke off in a response with status ${status}` : 'got no response';
  const reason = code ? ` (${code})` : '';
  return new HTTPNetworkError('HTTP_NETWORK', request, problem + reason, details);
}

function withoutTraffic(error: unknown): unknown {
  if (!isError(error)) return error;
  const code = codeOf(error);
  // MockAgent quotes the query, headers and body that it could not match.
  const quotesRequest = code === MOCK_NOT_MATCHED;
  if (!quotesRequest && !TRAFFIC_FIELDS.some((field) => field in error)) return error;
  const message = quotesRequest ? 'No mock matches this request' : error.message;
  return Object.assign(new Error(message), { name: error.name, code });
}
