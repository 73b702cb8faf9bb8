import { STATUS_CODES } from 'node:http';
import { types } from 'node:util';
import { ignore } from '../core/waiting.js';
import { type WarningLogger, Warnings } from '../log/warnings.js';
import type { PublicError } from './public-error.js';

const JSON_TYPE = 'application/json; charset=utf-8';

const warnings = new Warnings('plinthkit.server');

/** The request that an `ErrorFormatter` answers. */
export interface FailedRequest {
  readonly requestId: string;
  readonly method: string;
  /** Without the query. */
  readonly path: string;
}

/** Gives the JSON body for a failure. `error` is translated, and holds only what a caller may see. */
export type ErrorFormatter = (
  error: Omit<PublicError, 'headers'>,
  request: FailedRequest,
) => object;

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

interface BodySettings {
  readonly format?: 'envelope' | 'problem' | ErrorFormatter | undefined;
  readonly problemTypeBase?: string | undefined;
  readonly errorContentType?: string | undefined;
  readonly logger?: object | undefined;
}

export function errorBody(
  error: PublicError,
  request: FailedRequest,
  { format, problemTypeBase, errorContentType, logger }: BodySettings,
): [contentType: string, body: string] {
  const envelope = () => JSON.stringify(errorEnvelope(error, request.requestId));
  if (format === 'problem') {
    const problem = problemDetails(error, request.requestId, problemTypeBase);
    return [errorContentType ?? 'application/problem+json', JSON.stringify(problem)];
  }
  if (typeof format !== 'function') return [errorContentType ?? JSON_TYPE, envelope()];
  try {
    const { headers: _headers, ...told } = error;
    // A copy, so that a function that fails midway leaves nothing in the envelope.
    return [errorContentType ?? JSON_TYPE, jsonOf(format(structuredClone(told), request))];
  } catch (err) {
    // A request logger need not have `warn`.
    warnings.warn(
      logger && 'warn' in logger ? (logger as WarningLogger) : undefined,
      'The format function failed, so the default envelope was sent',
      {
        err,
      },
    );
    return [JSON_TYPE, envelope()];
  }
}

/** JSON would turn a promise, a Map or a Response into `{}`, and show the fields of an error. */
function jsonOf(body: unknown): string {
  if (types.isPromise(body)) body.catch(ignore);
  const kind = Object.prototype.toString.call(body).slice('[object '.length, -1);
  const json = kind === 'Object' || kind === 'Array' ? JSON.stringify(body) : undefined;
  if (json !== undefined) return json;
  throw new TypeError(`format must return an object or an array for JSON, but returned: ${kind}`);
}

function errorEnvelope(description: PublicError, requestId: string): ErrorEnvelope {
  const { status: _status, headers: _headers, ...error } = description;
  return { success: false, error, requestId };
}

function problemDetails(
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
