import { closeSync, openSync } from 'node:fs';
import { devNull } from 'node:os';
import { isError } from '../../core/errors.js';
import { codeOf } from '../../core/matchers.js';
import { isCertificateFailure, isTlsFailure } from '../../core/tls-failures.js';
import {
  HTTPError,
  HTTPNetworkError,
  HTTPTimeoutError,
  notSentCode,
  type RequestLine,
} from '../errors.js';
import { lasting } from '../policy/exceptions.js';
import { RETRIED_BY_DEFAULT } from '../policy/statuses.js';
import { proxyFailures } from './proxy.js';

/** How far a request had come when it failed. */
export interface Progress {
  readonly status: number | undefined;
  /** The server may have seen this request. */
  readonly sent: boolean;
  /** A server may have seen this request, or an earlier one of the call. */
  readonly callSent: boolean;
}

const MOCK_NOT_MATCHED = 'UND_MOCK_ERR_MOCK_NOT_MATCHED';

/** The dispatcher would refuse the same request again. */
const REFUSALS = new Set([
  'UND_ERR_INVALID_ARG',
  'UND_ERR_NOT_SUPPORTED',
  'UND_ERR_REQ_CONTENT_LENGTH_MISMATCH',
  'UND_ERR_CLOSED',
  'UND_ERR_DESTROYED',
  MOCK_NOT_MATCHED,
]);

/** undici has a proxy's status in its message only. */
const PROXY_STATUS = /^Proxy (?:response|Authentication Required) \((\d{3})\)/;
/** TLS errors that damage on the way or a busy server can cause. */
const PASSING_TLS_FAILURE = /BAD_RECORD_MAC|INTERNAL_ERROR|UNEXPECTED_EOF/;

/** Where undici and Node attach raw traffic or a whole URL to an error. */
const TRAFFIC_FIELDS = ['data', 'body', 'headers', 'input'];

/** Translates what a dispatcher reports. */
export function transportError(
  request: RequestLine,
  error: unknown,
  progress: Progress,
): HTTPError {
  const code = codeOf(error) ?? '';
  const proxyStatus = proxyStatusOf(error);
  const details = { cause: withoutTraffic(error), status: proxyStatus ?? progress.status };
  const where = proxyFailures.has(error as object) ? 'could not reach its proxy: it ' : '';
  if (code === 'UND_ERR_CONNECT_TIMEOUT') {
    return new HTTPTimeoutError(
      'HTTP_TIMEOUT',
      request,
      `${where}timed out while connecting`,
      details,
    );
  }
  if (REFUSALS.has(code) && !progress.sent && !proxyStatus) {
    const problem = `could not be sent (${code})`;
    return new HTTPError(notSentCode(progress.callSent), request, problem, details);
  }
  const { problem, lasts } = proxyStatus ? proxyRefusal(proxyStatus) : diagnose(error, progress);
  const failure = new HTTPNetworkError('HTTP_NETWORK', request, where + problem, details);
  return lasts ? lasting(failure) : failure;
}

export function proxyStatusOf(error: unknown): number | undefined {
  return (isError(error) && Number(PROXY_STATUS.exec(error.message)?.[1])) || undefined;
}

interface Diagnosis {
  readonly problem: string;
  /** Another attempt would end the same way. */
  readonly lasts?: boolean;
}

function proxyRefusal(status: number): Diagnosis {
  const advice = status === 407 ? ". Check the user and password in the proxy's URL" : '';
  const problem = `was refused by the proxy with status ${status}${advice}`;
  return { problem, lasts: !RETRIED_BY_DEFAULT.includes(status) };
}

function diagnose(error: unknown, { status, sent }: Progress): Diagnosis {
  const own = codeOf(error) ?? '';
  const code = (own === 'UND_ERR_PRX_TLS' && codeOf((error as Error).cause)) || own;
  const reason = code ? ` (${code})` : '';
  if (status) {
    const problem = `broke off in a response with status ${status}${reason}`;
    return { problem, lasts: REFUSALS.has(code) };
  }
  if (isCertificateFailure(code)) {
    const advice = /ISSUER|SELF_SIGNED|LEAF/.test(code) ? '. To trust its issuer, set tls.ca' : '';
    return { problem: `met a certificate that is not trusted${reason}${advice}`, lasts: true };
  }
  if (isTlsFailure(code)) {
    return { problem: `failed in TLS${reason}`, lasts: !PASSING_TLS_FAILURE.test(code) };
  }
  if (code === 'UND_ERR_HEADERS_OVERFLOW') {
    const advice = "Node's --max-http-header-size raises the limit, which is 16 KiB by default";
    return { problem: `was answered with headers that are too large. ${advice}`, lasts: true };
  }
  if (isError(error) && error.name === 'HTTPParserError') {
    return { problem: `was answered with something that is not HTTP${reason}`, lasts: true };
  }
  const isLookup = isError(error) && 'syscall' in error && error.syscall === 'getaddrinfo';
  // A lookup that cannot open the resolver's files reports an unknown name.
  const shortage = isLookup ? failureToOpenFile() : code;
  if (shortage === 'EMFILE' || shortage === 'ENFILE') {
    const advice = 'Each request in flight needs a socket, so limit them with concurrency()';
    return { problem: `could not connect: too many files are open (${shortage}). ${advice}` };
  }
  if (isLookup) return { problem: `could not look up the host name${reason}` };
  const problem = `${sent ? 'got no response' : 'could not connect'}${reason}`;
  return { problem, lasts: REFUSALS.has(code) };
}

function failureToOpenFile(): string | undefined {
  try {
    closeSync(openSync(devNull, 'r'));
    return undefined;
  } catch (error) {
    return codeOf(error);
  }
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
