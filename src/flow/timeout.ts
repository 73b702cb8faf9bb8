import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { ignore, isThenable } from '../core/waiting.js';
import { bounded } from './bounded.js';
import { TimeoutError } from './errors.js';
import { type AnyValue, type Either, substituteFor } from './fallback.js';

export interface TimeoutOptions<Fallback = never> {
  /** Aborts the work and rejects with the signal's reason, without the fallback. Default: none. */
  signal?: AbortSignal | undefined;
  /**
   * The result to return when the time is up. A function is called with the `TimeoutError`.
   * Default: none, so the call rejects.
   */
  fallback?: Fallback | ((error: TimeoutError) => Fallback) | undefined;
}

interface Settings {
  readonly signal?: AbortSignal;
  readonly fallback?: unknown;
}

const rules: Rules<Settings> = { signal: rule.optional(rule.signal), fallback: (given) => given };

/**
 * Returns the result of `work`, but waits at most `duration`. When the time is up, it aborts the
 * signal that `work` received and stops waiting. Work that ignores the signal keeps running. `work`
 * may also be a promise.
 *
 * @example
 * ```ts
 * import { timeout } from 'plinthkit/flow';
 *
 * await timeout((signal) => exportReport(signal), '5s');
 * const title = await timeout(loadTitle(7), '200ms', { fallback: 'Untitled' });
 * ```
 * @throws `TimeoutError` with `TIMED_OUT` when the time is up and there is no `fallback`.
 * @throws The work's own error, or the signal's reason. The fallback does not replace these.
 */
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
