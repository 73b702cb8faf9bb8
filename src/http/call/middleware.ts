import type { Duration } from '../../core/duration.js';
import { ignore } from '../../core/waiting.js';
import type { HTTPHeaders } from '../request/headers.js';
import type { HTTPResponse } from '../response/response.js';

/**
 * Runs around each attempt. `next()` runs the inner middleware and sends the request. It throws if
 * the status does not pass.
 */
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
  /**
   * Changes headers for the rest of the call. Like the session's headers, they are not sent to
   * other origins.
   */
  mergeHeaders(headers: HTTPHeaders): void;
  /** Counts from 1. */
  readonly attempt: number;
  /** The first attempt plus the allowed retries. */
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
   * Ends this attempt by throwing, and asks for another attempt, whatever the method and the
   * routes. It uses up one retry; if none is left, the call fails. `delay` replaces the backoff.
   *
   * @example
   * ```ts
   * const polling = api.use(async (ctx, next) => {
   *   const response = await next();
   *   return response.status === 202 ? ctx.retry({ delay: '1s' }) : response;
   * });
   * ```
   */
  retry(options?: { delay?: Duration | undefined }): never;
}

/** The result of an attempt's latest request. A rejected status sets both fields. */
export interface AttemptOutcome {
  response: HTTPResponse | undefined;
  failure: unknown;
}

/** A user's middleware, or one of the kit's own, which also see the outcome. */
export type MiddlewareLayer = (
  context: HTTPContext,
  next: () => Promise<unknown>,
  outcome: AttemptOutcome,
) => unknown;

/** The last layer is the outermost, and `send` is the innermost `next`. */
export function runMiddleware(
  layers: readonly MiddlewareLayer[],
  context: HTTPContext,
  outcome: AttemptOutcome,
  send: () => Promise<unknown>,
): Promise<unknown> {
  const enter = async (layer: MiddlewareLayer, depth: number) =>
    layer(context, () => run(depth - 1), outcome);
  const run = (depth: number): Promise<unknown> => {
    const layer = layers[depth];
    const result = layer ? enter(layer, depth) : send();
    // A middleware may answer without waiting for `next`.
    result.catch(ignore);
    return result;
  };
  return run(layers.length - 1);
}

/** Returns null for a 404, unless an inner middleware has handled it. */
export const notFoundAsNull: MiddlewareLayer = async (_context, next, outcome) => {
  try {
    const result = await next();
    return outcome.response?.status === 404 && !outcome.failure ? null : result;
  } catch (error) {
    if (outcome.response?.status === 404 && error === outcome.failure) return null;
    throw error;
  }
};
