import type { Duration } from '../core/duration.js';
import { mergeSettings, rule } from '../core/options.js';
import { ignore, now } from '../core/waiting.js';
import type { Attempt } from './attempt.js';
import { HTTPError } from './errors.js';
import type { HTTPHeaders } from './headers.js';
import type { HTTPResponse } from './response.js';

/** Runs once per attempt. `next` runs the session that the middleware was added to. */
export type HTTPMiddleware<Inner = HTTPResponse, Result = Inner> = (
  context: HTTPContext,
  next: () => Promise<Inner>,
) => Result | PromiseLike<Result>;

/** What a middleware knows about the call. Nothing in it outlives the call. */
export interface HTTPContext {
  readonly method: string;
  /** The whole URL, query values included. */
  readonly url: string;
  /** The request's headers by lower-case name. */
  readonly headers: Readonly<Record<string, string>>;
  /** Changes headers for the rest of the call. Like the session's, they stay on its origin. */
  mergeHeaders(headers: HTTPHeaders): void;
  /** Counts from 1. */
  readonly attempt: number;
  readonly maxAttempts: number;
  readonly isRetry: boolean;
  /** This attempt's response once `next` has settled, also if its status raised. */
  readonly response: HTTPResponse | undefined;
  readonly status: number | undefined;
  /** Milliseconds since the call began. */
  readonly elapsed: number;
  /** Milliseconds since this attempt began. */
  readonly attemptElapsed: number;
  /** The errors of the earlier attempts, oldest first. */
  readonly errors: readonly unknown[];
  readonly lastError: unknown;
  /** Shared by all middleware and all attempts of one call. */
  readonly state: Record<string, unknown>;
  /**
   * Ends this attempt by throwing, and asks for another whatever the method and the routes. It
   * uses up one of the retries. `delay` replaces the backoff.
   */
  retry(options?: { delay?: Duration | undefined }): never;
}

/** A middleware, or one of the kit's own, which also see the attempt. */
export type Layer = (
  context: HTTPContext,
  next: () => Promise<unknown>,
  attempt: Attempt,
) => unknown;

/** The last layer is the outermost. */
export function runLayers(layers: readonly Layer[], attempt: Attempt): Promise<unknown> {
  const context = new Context(attempt);
  const enter = async (layer: Layer, depth: number) =>
    layer(context, () => run(depth - 1), attempt);
  const run = (depth: number): Promise<unknown> => {
    const layer = layers[depth];
    const result = layer ? enter(layer, depth) : attempt.send();
    // A middleware may answer without waiting for `next`.
    result.catch(ignore);
    return result;
  };
  return run(layers.length - 1);
}

/** A 404 that an inner middleware has turned into something else is left to it. */
export const notFoundAsNull: Layer = async (_context, next, attempt) => {
  try {
    const result = await next();
    return attempt.response?.status === 404 && !attempt.failure ? null : result;
  } catch (error) {
    if (attempt.response?.status === 404 && error === attempt.failure) return null;
    throw error;
  }
};

const retryRules = { delay: rule.optional(rule.duration({ min: 0 })) };

class Context implements HTTPContext {
  readonly #attempt: Attempt;

  constructor(attempt: Attempt) {
    this.#attempt = attempt;
  }

  readonly mergeHeaders = (headers: HTTPHeaders): void => this.#attempt.call.mergeHeaders(headers);

  readonly retry = (options?: { delay?: Duration | undefined }): never => {
    const { delay } = mergeSettings<{ delay?: number }>(retryRules, {}, options);
    const { call, response, failure: cause } = this.#attempt;
    const problem = 'was given up by a middleware that asked for a retry';
    const error = new HTTPError('HTTP_RETRY_REQUESTED', call.request, problem, { cause, response });
    this.#attempt.retryRequest = { error, delay };
    throw error;
  };

  get method() {
    return this.#attempt.call.request.method;
  }

  get url() {
    return this.#attempt.call.request.url;
  }

  get headers() {
    return Object.freeze({ ...this.#attempt.call.request.headers });
  }

  get attempt() {
    return this.#attempt.number;
  }

  get maxAttempts() {
    return this.#attempt.call.options.retry.retries + 1;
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
    return now() - this.#attempt.call.startedAt;
  }

  get attemptElapsed() {
    return now() - this.#attempt.startedAt;
  }

  get errors() {
    return this.#attempt.call.errors.slice(0, this.attempt - 1);
  }

  get lastError() {
    return this.errors.at(-1);
  }

  get state() {
    return this.#attempt.call.state;
  }
}
