import type { Duration } from '../../core/duration.js';
import { mergeSettings, rule } from '../../core/options.js';
import { callerless } from '../../core/stack.js';
import { now } from '../../core/waiting.js';
import { HTTPError } from '../errors.js';
import type { HTTPHeaders } from '../request/headers.js';
import type { Call } from './call.js';
import type { AttemptOutcome, HTTPContext } from './middleware.js';

const retryRules = { delay: rule.optional(rule.duration({ min: 0 })) };

/** The part of an attempt that its middleware reads and writes. */
export interface AttemptProgress extends AttemptOutcome {
  readonly number: number;
  readonly startedAt: number;
  /** Set once a middleware has asked for a retry. */
  retryRequest: { readonly error: HTTPError; readonly delay: number | undefined } | undefined;
}

export class MiddlewareContext implements HTTPContext {
  readonly #call: Call;
  readonly #attempt: AttemptProgress;

  constructor(call: Call, attempt: AttemptProgress) {
    this.#call = call;
    this.#attempt = attempt;
  }

  readonly mergeHeaders = (headers: HTTPHeaders): void => this.#call.mergeHeaders(headers);

  readonly retry = (options?: { delay?: Duration | undefined }): never => {
    const { delay } = mergeSettings<{ delay?: number }>(retryRules, {}, options);
    const { request } = this.#call;
    const { response, failure: cause } = this.#attempt;
    const problem = 'was given up by a middleware that asked for a retry';
    const error = new HTTPError('HTTP_RETRY_REQUESTED', request, problem, { cause, response });
    this.#attempt.retryRequest = { error: callerless(error), delay };
    throw error;
  };

  get method() {
    return this.#call.request.method;
  }

  get url() {
    return this.#call.request.url;
  }

  get headers() {
    return Object.freeze({ ...this.#call.request.headers });
  }

  get attempt() {
    return this.#attempt.number;
  }

  get maxAttempts() {
    return this.#call.options.retry.retries + 1;
  }

  get isRetry() {
    return this.attempt > 1;
  }

  get response() {
    return this.#attempt.response;
  }

  get status() {
    return this.response?.status;
  }

  get elapsed() {
    return now() - this.#call.startedAt;
  }

  get attemptElapsed() {
    return now() - this.#attempt.startedAt;
  }

  get errors() {
    return this.#call.errors.slice(0, this.attempt - 1);
  }

  get lastError() {
    return this.errors.at(-1);
  }

  get state() {
    this.#call.state ??= {};
    return this.#call.state;
  }
}
