import { STATUS_CODES } from 'node:http';
import type { PublicError } from './public-error.js';

export interface ErrorEnvelope {
  readonly success: false;
  readonly error: Omit<PublicError, 'status' | 'headers'>;
  readonly requestId: string;
}

/** RFC 9457. `code`, `retryable`, `requestId` and the optional members are extensions. */
export interface ProblemDetails extends Omit<PublicError, 'message' | 'headers'> {
  readonly type: string;
  readonly title: string;
  readonly detail: string;
  readonly requestId: string;
}

export function errorEnvelope(description: PublicError, requestId: string): ErrorEnvelope {
  const { status: _status, headers: _headers, ...error } = description;
  return { success: false, error, requestId };
}

export function problemDetails(
  { status, message, headers: _headers, ...extensions }: PublicError,
  requestId: string,
  typeBase: string | undefined,
): ProblemDetails {
  return {
    type: typeBase ? typeBase + encodeURIComponent(extensions.code) : 'about:blank',
    title: STATUS_CODES[status] ?? 'Error',
    status,
    detail: message,
    ...extensions,
    requestId,
  };
}
