import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { ignore, isThenable } from '../core/waiting.js';
import { bounded } from './bounded.js';
import { TimeoutError } from './errors.js';
import { type AnyValue, type Either, substituteFor } from './fallback.js';

export interface TimeoutOptions<Fallback = never> {
  /** Rejects at once with the signal's reason, and aborts the work. The fallback does not apply. */
  signal?: AbortSignal | undefined;
  /** The result when the time is up. A function is called for it. Default: a `TimeoutError`. */
  fallback?: Fallback | ((error: TimeoutError) => Fallback) | undefined;
}

interface Settings {
  readonly signal?: AbortSignal;
  readonly fallback?: unknown;
}

const rules: Rules<Settings> = { signal: rule.optional(rule.signal), fallback: (given) => given };

/** Stops waiting for `work` after `duration`, and aborts the signal that it was given. */
export async function timeout<Result, Fallback extends AnyValue = never>(
  work: ((signal: AbortSignal) => Result) | PromiseLike<Result>,
  duration: Duration,
  options?: TimeoutOptions<Fallback>,
): Promise<Either<Awaited<Result>, Awaited<Fallback>>> {
  const start = starter(work);
  const limit = rule.duration()(duration, 'duration');
  const { signal, fallback } = mergeSettings(rules, {}, options);
  let expired: TimeoutError | undefined;
  const timeoutError = () => (expired = new TimeoutError(limit));
  try {
    return await bounded(start, { timeout: limit, signals: [signal], timeoutError });
  } catch (error) {
    // The TimeoutError of an inner timeout is the work's own failure.
    if (!expired || fallback === undefined) throw error;
    return substituteFor(expired, fallback) as Either<Awaited<Result>, Awaited<Fallback>>;
  }
}

function starter<Result>(
  work: ((signal: AbortSignal) => Result) | PromiseLike<Result>,
): (signal: AbortSignal) => Result {
  if (typeof work === 'function') return work;
  if (!isThenable(work)) refuse('work', 'a function or a promise', work);
  const running = Promise.resolve(work);
  // It runs already, and may fail after a bad option or an aborted signal has ended the call.
  running.catch(ignore);
  return () => running as Result;
}
