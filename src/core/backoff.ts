import { type Duration, LONGEST_TIMER } from './duration.js';
import { mergeSettings, type Rule, refuse, rule } from './options.js';

/** The milliseconds to wait before a retry. `retry` is 1 for the first one. */
export type Backoff = (retry: number) => number;

export interface ExponentialDelayOptions {
  /** No delay is longer than this. Default: 30 s, or `first` if that is longer. */
  max?: Duration | undefined;
  /**
   * The share of each delay, from 0 to 1, that may be cut off at random so that callers spread
   * out. `true` is 1. Default: none.
   */
  jitter?: boolean | number | undefined;
}

const delay = rule.duration({ min: 0 });
const share = rule.number({ max: 1 });
const jitterRule: Rule<number> = (given, option) =>
  typeof given === 'boolean' ? Number(given) : share(given, option);

/** The same delay every time. */
export function plainDelay(duration: Duration): Backoff {
  const milliseconds = delay(duration, 'duration');
  return () => milliseconds;
}

/** `first`, then longer by `step` each time. */
export function additiveDelay(first: Duration, step: Duration): Backoff {
  const start = delay(first, 'first');
  const increase = delay(step, 'step');
  return (retry) => Math.min(start + increase * (retry - 1), LONGEST_TIMER);
}

/** `first`, then `factor` times as long each time. */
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
