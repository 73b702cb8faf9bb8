import { type Duration, LONGEST_TIMER } from './duration.js';
import { mergeSettings, type Rule, refuse, rule } from './options.js';

/** The milliseconds to wait before a retry. `retry` is 1 for the first one. */
export type Backoff = (retry: number) => number;

export interface ExponentialDelayOptions {
  /** No delay is longer than this. Default: 30 s, or `first` if that is longer. */
  max?: Duration | undefined;
  /**
   * The largest share of each delay, from 0 to 1, to remove at random, so that callers do not all
   * retry together. `true` means 1. Default: none.
   */
  jitter?: boolean | number | undefined;
}

const delay = rule.duration({ min: 0 });
const share = rule.number({ max: 1 });
const jitterRule: Rule<number> = (given, option) =>
  typeof given === 'boolean' ? Number(given) : share(given, option);

/** A backoff that waits the same time before each retry. */
export function plainDelay(duration: Duration): Backoff {
  const milliseconds = delay(duration, 'duration');
  return () => milliseconds;
}

/** A backoff that waits `first`, and then `step` longer before each further retry. */
export function additiveDelay(first: Duration, step: Duration): Backoff {
  const start = delay(first, 'first');
  const increase = delay(step, 'step');
  return (retry) => Math.min(start + increase * (retry - 1), LONGEST_TIMER);
}

/**
 * A backoff that waits `first`, and multiplies the delay by `factor` (2 by default) for each
 * further retry. The delay stops growing at `max`.
 *
 * @example
 * ```ts
 * import { exponentialDelay, Retry } from 'plinthkit/flow';
 *
 * const retry = new Retry().backoff(exponentialDelay('200ms', 2, { max: '5s', jitter: true }));
 * ```
 * @throws `OptionError` when a duration is invalid, or `factor` is less than 1.
 */
export function exponentialDelay(
  first: Duration,
  factor = 2,
  options?: ExponentialDelayOptions,
): Backoff {
  const start = delay(first, 'first');
  rule.number({ min: 1 })(factor, 'factor');
  const { max, jitter } = mergeSettings(
    { max: delay, jitter: jitterRule },
    { max: Math.max(start, 30_000), jitter: 0 },
    options,
  );
  if (start === 0) return () => 0;
  return (retry) =>
    Math.round(Math.min(start * factor ** (retry - 1), max) * (1 - jitter * Math.random()));
}

/** Accepts a user's own backoff too, and checks each delay that it gives. */
export const backoffRule: Rule<Backoff> = (given, option) => {
  if (typeof given !== 'function') refuse(option, "a backoff such as plainDelay('100ms')", given);
  return (retry) => delay(given(retry), option);
};
