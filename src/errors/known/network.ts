import { isTlsFailure } from '../../core/tls-failures.js';
import type { ErrorDescription } from '../description.js';
import { isObject, type Thrown, textOf } from '../guarded.js';
import { outcome, outcomeTable } from '../outcomes.js';

const NOT_CONNECTED = new Set([
  'EAI_AGAIN',
  'ECONNREFUSED',
  'ENOTFOUND',
  'UND_ERR_CONNECT_TIMEOUT',
]);

const byCode = outcomeTable({
  UPSTREAM_ERROR: ['UND_ERR_SOCKET', 'UND_ERR_RES_CONTENT_LENGTH_MISMATCH', 'UND_ERR_REQ_RETRY'],
  // A bare socket error does not tell whether a database or another service is behind it.
  SERVICE_UNAVAILABLE: [
    ...['EAI_AGAIN', 'ECONNABORTED', 'ECONNREFUSED', 'ECONNRESET', 'EPIPE'],
    ...['EADDRNOTAVAIL', 'EHOSTDOWN', 'EHOSTUNREACH', 'ENETDOWN', 'ENETUNREACH'],
    ...['EMFILE', 'ENFILE', 'ENOBUFS', 'ENOMEM', 'ENOSPC'],
    ...['UND_ERR_CLOSED', 'UND_ERR_DESTROYED'],
  ],
  CANCELLED: ['UND_ERR_ABORT', 'UND_ERR_ABORTED'],
  TIMEOUT: [
    ...['ETIMEDOUT', 'ERR_SOCKET_CONNECTION_TIMEOUT', 'ERR_TLS_HANDSHAKE_TIMEOUT'],
    ...['UND_ERR_BODY_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT', 'UND_ERR_HEADERS_TIMEOUT'],
  ],
});

const codeOf = (error: unknown) => (isObject(error) ? textOf(error.code) : '');

/** `fetch` reports every failure of the network as a `TypeError`, with the reason as its cause. */
export function describeFetch({ name, message, cause }: Thrown): ErrorDescription | undefined {
  if (name !== 'TypeError' || (message !== 'fetch failed' && message !== 'terminated')) {
    return undefined;
  }
  const reason = isObject(cause) ? describeSystem(cause) : undefined;
  if (reason?.code === 'TIMEOUT') return reason;
  return outcome('UPSTREAM_ERROR', { retryable: reason?.retryable ?? false });
}

/** Errors of sockets, TLS, undici and signals. A missing or forbidden file is none of them. */
export function describeSystem(error: Thrown): ErrorDescription | undefined {
  const code = codeOf(error);
  if (error.name === 'TimeoutError') return outcome('TIMEOUT');
  if (error.name === 'AbortError') {
    const timedOut = isObject(error.cause) && error.cause.name === 'TimeoutError';
    return outcome(timedOut ? 'TIMEOUT' : 'CANCELLED');
  }
  if (code === 'ENOTFOUND') return outcome('SERVICE_UNAVAILABLE', { retryable: false });
  if (isPermanent(error)) return outcome('UPSTREAM_ERROR', { retryable: false });
  if (code === 'UND_ERR_RESPONSE' || code === 'UND_ERR_RESPONSE_STATUS_CODE') {
    return outcome('UPSTREAM_ERROR', { retryable: isTransientStatus(error.statusCode) });
  }
  // A Unix socket is missing while its server is down.
  if (code === 'ENOENT' && error.syscall === 'connect') return outcome('SERVICE_UNAVAILABLE');
  return byCode(code);
}

/** An unknown name, a bad certificate or an answer that is not HTTP stays so on the next try. */
export function isPermanent(error: unknown): boolean {
  const code = codeOf(error);
  return (
    isTlsFailure(code) ||
    code.startsWith('HPE_') ||
    ['ENOTFOUND', 'UND_ERR_HEADERS_OVERFLOW', 'UND_ERR_RES_EXCEEDED_MAX_SIZE'].includes(code) ||
    (isObject(error) && error.name === 'HTTPParserError')
  );
}

export function neverConnected(error: unknown): boolean {
  return NOT_CONNECTED.has(codeOf(error)) || (isObject(error) && error.syscall === 'connect');
}

export function isTransientStatus(status: unknown): boolean {
  return [408, 429, 500, 502, 503, 504].includes(status as number);
}
