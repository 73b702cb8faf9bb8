import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { APIError, type APIErrorOptions, apiErrorRules } from './api-error.js';

export type StatusErrorOptions = Omit<APIErrorOptions, 'status' | 'description'>;

export interface TooManyRequestsOptions extends StatusErrorOptions {
  /** Sent as `Retry-After`, rounded up to seconds. A number is milliseconds. Default: none. */
  retryAfter?: Duration | undefined;
}

const { status: _status, description: _description, ...statusRules } = apiErrorRules;

const tooManyRules: Rules<StatusErrorOptions & { retryAfter?: number | undefined }> = {
  ...statusRules,
  retryAfter: rule.optional(rule.duration({ min: 0, max: Number.MAX_SAFE_INTEGER })),
};

function withStatus(status: number, description: string | undefined, options: unknown) {
  return { ...mergeSettings<StatusErrorOptions>(statusRules, {}, options), status, description };
}

/** 400, with the code `BAD_REQUEST` by default. */
export class BadRequestError extends APIError {
  override name = 'BadRequestError';

  constructor(description?: string, options?: StatusErrorOptions) {
    super(withStatus(400, description, options));
  }
}
brand(BadRequestError, 'BadRequestError');

/** 401, with the code `UNAUTHORIZED` by default. */
export class UnauthorizedError extends APIError {
  override name = 'UnauthorizedError';

  constructor(description?: string, options?: StatusErrorOptions) {
    super(withStatus(401, description, options));
  }
}
brand(UnauthorizedError, 'UnauthorizedError');

/** 403, with the code `FORBIDDEN` by default. */
export class ForbiddenError extends APIError {
  override name = 'ForbiddenError';

  constructor(description?: string, options?: StatusErrorOptions) {
    super(withStatus(403, description, options));
  }
}
brand(ForbiddenError, 'ForbiddenError');

/** 404, with the code `NOT_FOUND` by default. */
export class NotFoundError extends APIError {
  override name = 'NotFoundError';

  constructor(description?: string, options?: StatusErrorOptions) {
    super(withStatus(404, description, options));
  }
}
brand(NotFoundError, 'NotFoundError');

/** 409, with the code `CONFLICT` by default. */
export class ConflictError extends APIError {
  override name = 'ConflictError';

  constructor(description?: string, options?: StatusErrorOptions) {
    super(withStatus(409, description, options));
  }
}
brand(ConflictError, 'ConflictError');

/** 422, with the code `UNPROCESSABLE` by default. */
export class UnprocessableError extends APIError {
  override name = 'UnprocessableError';

  constructor(description?: string, options?: StatusErrorOptions) {
    super(withStatus(422, description, options));
  }
}
brand(UnprocessableError, 'UnprocessableError');

/** 429, with the code `TOO_MANY_REQUESTS` by default. */
export class TooManyRequestsError extends APIError {
  override name = 'TooManyRequestsError';
  /** In milliseconds. */
  readonly retryAfter: number | undefined;

  constructor(description?: string, options?: TooManyRequestsOptions) {
    const { retryAfter, ...rest } = mergeSettings(tooManyRules, {}, options);
    if (retryAfter !== undefined) {
      rest.headers = { ...rest.headers, 'retry-after': String(Math.ceil(retryAfter / 1000)) };
    }
    super({ ...rest, status: 429, description });
    this.retryAfter = retryAfter;
  }
}
brand(TooManyRequestsError, 'TooManyRequestsError');
