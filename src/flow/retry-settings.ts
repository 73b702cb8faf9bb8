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
  /** The tries after the first. Default: 3, or as many as fit if there is a `totalTime`. */
  retries?: number | undefined;
  /** Default: 100 ms, doubling up to 30 s, with up to half of each delay cut off at random. */
  backoff?: Backoff | undefined;
  /**
   * The last try starts this long after the call: the backoff before it is cut short. A try that
   * is running is limited only by `timeout`. Default: none.
   */
  totalTime?: Duration | false | undefined;
  /** Abandons a try that takes this long, as failed with a `TimeoutError`. Default: none. */
  timeout?: Duration | false | undefined;
  /** The errors to retry. It replaces the earlier list. Default: all but an abort. */
  on?: readonly ErrorMatcher[] | undefined;
  /** Errors never to retry, even if `on` matches. It replaces the earlier list. */
  unless?: readonly ErrorMatcher[] | undefined;
  /** True for a result that is unwanted, and is retried like an error. */
  onResult?: ((result: Checked) => boolean) | undefined;
  /** Called before each backoff, and not awaited. If it fails, that is logged as a warning. */
  beforeRetry?: ((failed: FailedAttempt) => unknown) | undefined;
  /** Ends every call at once, with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Gets the warning about a failing `beforeRetry`. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface RetryAttempt {
  /** 1 for the first try. */
  readonly attempt: number;
  /** Aborts when this try is abandoned, by its `timeout` or by the caller's signal. */
  readonly signal: AbortSignal;
  /**
   * Says whether a failure from here on may be retried. Each try starts as retryable. In a try that
   * was abandoned, `retryable(false)` throws, so that what follows does not run twice.
   */
  readonly retryable: (retryable: boolean) => void;
}

/** An error, or with `ok` an unwanted result. `delay` is the coming backoff in milliseconds. */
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
