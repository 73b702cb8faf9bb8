import { type Backoff, backoffRule, exponentialDelay } from '../core/backoff.js';
import type { Duration } from '../core/duration.js';
import { type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import {
  always,
  type ErrorMatcher,
  matchersRule,
  never,
  type Predicate,
  predicateRule,
} from './matchers.js';
import type { Settled } from './settled.js';

export interface RetryOptions<Checked = unknown> {
  /** The attempts after the first. Default: 3, or unlimited with a `totalTime`. */
  retries?: number | undefined;
  /**
   * The delay before each retry. Default: 100 ms, doubling up to 30 s, with each delay shortened by
   * up to half at random.
   */
  backoff?: Backoff | undefined;
  /**
   * Keeps retrying for this long. The last delay is shortened so that the last attempt starts at
   * this time. Only `timeout` ends a running attempt. Default: none.
   */
  totalTime?: Duration | false | undefined;
  /** Fails a slow attempt with a `TimeoutError`, and aborts its signal. Default: none. */
  timeout?: Duration | false | undefined;
  /** The errors to retry. It replaces the earlier list. Default: every error except an abort. */
  on?: readonly ErrorMatcher[] | undefined;
  /** Errors never to retry, even if `on` matches. It replaces the earlier list. Default: none. */
  unless?: readonly ErrorMatcher[] | undefined;
  /** Returns true for an unwanted result, which is retried like an error. Default: none. */
  onResult?: ((result: Checked) => boolean) | undefined;
  /** Called before each delay, and not awaited. Its failure is only logged. Default: none. */
  beforeRetry?: ((failed: FailedAttempt) => unknown) | undefined;
  /** Cancels every call, which rejects with the signal's reason. Default: none. */
  signal?: AbortSignal | undefined;
  /** Gets the warning about a failing `beforeRetry`. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface RetryAttempt {
  /** 1 for the first attempt. */
  readonly attempt: number;
  /** Aborts when this attempt exceeds its `timeout`, or when the caller's signal aborts. */
  readonly signal: AbortSignal;
  /**
   * Sets whether a failure after this point may be retried. Each attempt starts as retryable. If
   * the attempt has timed out or was aborted, `retryable(false)` throws, so that the steps after it
   * do not run twice.
   */
  readonly retryable: (retryable: boolean) => void;
}

/**
 * An attempt that will be retried. It has an `error`, or an unwanted `value` if `ok` is true.
 * `delay` is the coming backoff in milliseconds.
 */
export type FailedAttempt = Settled<unknown> & { readonly attempt: number; readonly delay: number };

export interface RetrySettings {
  readonly retries: number | undefined;
  readonly backoff: Backoff;
  readonly totalTime: number | false;
  readonly timeout: number | false;
  readonly on: Predicate;
  readonly unless: Predicate;
  readonly onResult: Predicate;
  readonly beforeRetry: ((failed: FailedAttempt) => unknown) | undefined;
  readonly signal: AbortSignal | undefined;
  readonly logger: WarningLogger | undefined;
}

export const DEFAULT_RETRIES = 3;

export const retryDefaults: RetrySettings = {
  retries: undefined,
  backoff: exponentialDelay(100, 2, { jitter: 0.5 }),
  totalTime: false,
  timeout: false,
  on: always,
  unless: never,
  onResult: never,
  beforeRetry: undefined,
  signal: undefined,
  logger: undefined,
};

export const retryRules: Rules<RetrySettings> = {
  retries: rule.optional(rule.integer()),
  backoff: backoffRule,
  totalTime: rule.orFalse(rule.duration({ min: 0 })),
  timeout: rule.orFalse(rule.duration()),
  on: matchersRule,
  unless: matchersRule,
  onResult: predicateRule,
  beforeRetry: rule.function(),
  signal: rule.optional(rule.signal),
  logger: loggerRule,
};
