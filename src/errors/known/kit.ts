import { APIError } from '../api-error.js';
import { contextRule, type ErrorDescription, headersRule, publicIssues } from '../description.js';
import { isObject, type Thrown, textOf } from '../guarded.js';
import { isErrorStatus, outcome, outcomeTable } from '../outcomes.js';
import { isPermanent, isTransientStatus, neverConnected } from './network.js';
import { describeSqlState } from './postgres.js';
import { refusesLogin } from './redis.js';
import { invalidFields } from './zod.js';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);

/** Every code that is in neither this table nor `describeKit` is the service's own fault. */
const byCode = outcomeTable({
  INVALID_QUERY: ['INVALID_QUERY'],
  INVALID_CURSOR: ['INVALID_CURSOR'],
  NOT_FOUND: ['ROW_NOT_FOUND'],
  ALREADY_EXISTS: ['UNIQUE_VIOLATION'],
  CONFLICT: ['EXCLUSION_VIOLATION'],
  CONCURRENT_UPDATE: ['DATABASE_CONFLICT', 'STALE_LOCK'],
  INVALID_REFERENCE: ['FOREIGN_KEY_VIOLATION'],
  INVALID_VALUE: [
    'NOT_NULL_VIOLATION',
    'CHECK_VIOLATION',
    'TEXT_TOO_LONG',
    'NOT_IN_ENUM',
    'INVALID_BYTE_SIZE',
  ],
  // Not 503, which proxies and clients repeat without asking.
  OUTCOME_UNKNOWN: ['COMMIT_UNKNOWN', 'LOCK_LOST'],
  SERVICE_UNAVAILABLE: [
    'CACHE_UNAVAILABLE',
    'CLIENT_CLOSED',
    'DATABASE_UNAVAILABLE',
    'HTTP_CIRCUIT_OPEN',
    'LOCK_UNAVAILABLE',
    'STORE_BUSY',
  ],
  TIMEOUT: ['DATABASE_TIMEOUT', 'REDIS_TIMEOUT', 'TIMED_OUT', 'WAIT_TIMEOUT'],
});

/** The code decides. A cause, such as the zod error of an upstream's response, only refines it. */
export function describeKit(error: Thrown): ErrorDescription {
  if (error instanceof APIError) return describeAPIError(error);
  switch (error.code) {
    case 'VALIDATION_FAILED':
    case 'INVALID_INPUT':
      return invalidFields(error.issues);
    case 'DUPLICATE_VALUE':
      return outcome('ALREADY_EXISTS', { issues: publicIssues(error.issues) });
    case 'LOCK_TAKEN':
    case 'LOCK_TIMEOUT':
      return outcome('RESOURCE_BUSY', { retryable: error.canRetry !== false });
    case 'REDIS_UNAVAILABLE':
      return outcome('SERVICE_UNAVAILABLE', { retryable: !refusesLogin(error.cause) });
    case 'SESSION_ABORTED':
      return describeAbortedSession(error.cause);
    case 'HTTP_STATUS':
    case 'HTTP_RETRY_REQUESTED':
      return outcome('UPSTREAM_ERROR', { retryable: mayRepeatAfterStatus(error) });
    case 'HTTP_NETWORK':
      return outcome('UPSTREAM_ERROR', { retryable: mayPass(error) && mayRepeat(error) });
    case 'HTTP_NOT_SENT':
    case 'HTTP_NOT_RESENT':
      return describeUnsent(error);
    case 'HTTP_TIMEOUT':
    case 'HTTP_DEADLINE':
      return outcome('TIMEOUT', { retryable: mayRepeat(error) });
    case 'PROCESS_TIMEOUT':
      // The program may have done part of its work.
      return outcome('TIMEOUT', { retryable: false });
    case 'HTTP_TOO_MANY_REDIRECTS':
    case 'HTTP_BAD_REDIRECT':
    case 'HTTP_RESPONSE_TOO_LARGE':
    case 'HTTP_BAD_ENCODING':
    case 'HTTP_BAD_JSON':
    case 'HTTP_SCHEMA_MISMATCH':
      return outcome('UPSTREAM_ERROR', { retryable: false });
    default:
      return describeDatabase(error) ?? byCode(error.code) ?? outcome('INTERNAL_ERROR');
  }
}

/** A subclass may set its fields itself, past the checks of the constructor. */
function describeAPIError(error: APIError): ErrorDescription {
  const { status, code, description: message, retryable, context, headers } = error;
  if (!isErrorStatus(status)) return outcome('INTERNAL_ERROR');
  return {
    status,
    code,
    message,
    retryable,
    ...(context && { context: contextRule(context, 'context') }),
    ...(headers && { headers: headersRule(headers, 'headers') }),
  };
}

function describeDatabase({ sqlState, message }: Thrown): ErrorDescription | undefined {
  return typeof sqlState === 'string' ? describeSqlState(sqlState, textOf(message)) : undefined;
}

/** The service swallowed a failure and went on. That is a bug, unless the failure will pass. */
function describeAbortedSession(cause: unknown): ErrorDescription {
  const first = isObject(cause) ? (describeDatabase(cause) ?? byCode(cause.code)) : undefined;
  return first?.retryable ? first : outcome('INTERNAL_ERROR');
}

/** Overload passes. Any other request that cannot be sent is the service's own fault. */
function describeUnsent(error: Thrown): ErrorDescription {
  if (error.name !== 'HTTPOverloadError') return outcome('INTERNAL_ERROR');
  const retryable = error.code === 'HTTP_NOT_SENT' || IDEMPOTENT.has(textOf(error.method));
  return outcome('SERVICE_UNAVAILABLE', { retryable });
}

/** A network error has an error status if a proxy has refused the request. */
function mayPass({ cause, status }: Thrown): boolean {
  return !isPermanent(cause) && (!isErrorStatus(status) || isTransientStatus(status));
}

/** A POST or PATCH that reached the upstream may have taken effect there. */
function mayRepeat({ method, cause }: Thrown): boolean {
  const neverLeft = neverConnected(cause) || (isObject(cause) && cause.code === 'HTTP_NOT_SENT');
  return IDEMPOTENT.has(textOf(method)) || neverLeft;
}

function mayRepeatAfterStatus(error: Thrown): boolean {
  const { code, status } = error;
  const turnedAway = status === 408 || status === 429 || status === 503;
  const transient = code === 'HTTP_RETRY_REQUESTED' || isTransientStatus(status);
  return turnedAway || (transient && mayRepeat(error));
}
