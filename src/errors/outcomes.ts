import { STATUS_CODES } from 'node:http';
import type { ErrorDescription } from './description.js';

type Row = [status: number, message: string, retryable?: boolean];

/** The public codes. Each has one message, so a catalog can translate by code. */
const OUTCOMES = {
  // The first row of a status is its default.
  BAD_REQUEST: [400, 'The request is not valid.'],
  MALFORMED_BODY: [400, 'The request body cannot be read.'],
  INVALID_QUERY: [400, 'A filter, sort order or identifier is not valid.'],
  INVALID_CURSOR: [400, 'The cursor is not valid. Start from the first page.'],
  UNAUTHORIZED: [401, 'Authentication is required.'],
  TOKEN_EXPIRED: [401, 'The token has expired.'],
  TOKEN_INVALID: [401, 'The token is not valid.'],
  FORBIDDEN: [403, 'You are not allowed to do this.'],
  NOT_FOUND: [404, 'The resource was not found.'],
  METHOD_NOT_ALLOWED: [405, 'The resource does not support this method.'],
  REQUEST_TIMEOUT: [408, 'The request did not arrive in time.', true],
  CONFLICT: [409, 'The request conflicts with the current state of the resource.'],
  ALREADY_EXISTS: [409, 'The resource already exists.'],
  STILL_REFERENCED: [409, 'Other resources still refer to this one.'],
  CONCURRENT_UPDATE: [409, 'Another request changed the same data.', true],
  RESOURCE_BUSY: [409, 'Another request is using the resource.', true],
  PAYLOAD_TOO_LARGE: [413, 'The request body is too large.'],
  URI_TOO_LONG: [414, 'The URL is too long.'],
  UNSUPPORTED_MEDIA_TYPE: [415, 'The type or encoding of the request body is not supported.'],
  UNPROCESSABLE: [422, 'The request cannot be processed.'],
  VALIDATION_FAILED: [422, 'Some fields are not valid.'],
  INVALID_REFERENCE: [422, 'The request refers to a resource that does not exist.'],
  INVALID_VALUE: [422, 'A value is missing or not allowed.'],
  TOO_MANY_REQUESTS: [429, 'There are too many requests. Try again later.', true],
  INTERNAL_ERROR: [500, 'An internal error occurred.'],
  OUTCOME_UNKNOWN: [500, 'The request may have taken effect. Check before repeating it.'],
  NOT_IMPLEMENTED: [501, 'This is not implemented.'],
  UPSTREAM_ERROR: [502, 'A service that this one depends on failed.', true],
  SERVICE_UNAVAILABLE: [503, 'The service is unavailable.', true],
  CANCELLED: [503, 'The request was cancelled.', true],
  TIMEOUT: [504, 'The request took too long.', true],
} satisfies Record<string, Row>;

export type Outcome = keyof typeof OUTCOMES;

const CODES = Object.keys(OUTCOMES) as Outcome[];

export function outcome(code: Outcome, changes?: Partial<ErrorDescription>): ErrorDescription {
  const [status, message, retryable = false]: Row = OUTCOMES[code];
  return { status, code, message, retryable, ...changes };
}

/** What can be said of a failure of which only the status is known. */
export function outcomeOfStatus(status: number): ErrorDescription {
  const code = CODES.find((each) => OUTCOMES[each][0] === status);
  if (code) return outcome(code);
  const message = `${STATUS_CODES[status] ?? 'The request failed'}.`;
  return { status, code: `HTTP_${status}`, message, retryable: false };
}

export function isErrorStatus(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 400 && (value as number) <= 599;
}

/** Turns lists of another library's codes into a look-up that no inherited name can hit. */
export function outcomeTable(
  groups: Partial<Record<Outcome, readonly string[]>>,
): (key: unknown) => ErrorDescription | undefined {
  const table = new Map<unknown, Outcome>();
  for (const [code, keys] of Object.entries(groups)) {
    for (const key of keys) table.set(key, code as Outcome);
  }
  return (key) => {
    const code = table.get(key);
    return code && outcome(code);
  };
}
