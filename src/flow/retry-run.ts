import { rule } from '../core/options.js';
import { now, sleep } from '../core/waiting.js';
import { bounded } from './bounded.js';
import { RetryError } from './errors.js';
import { isAbortError } from './matchers.js';
import {
  DEFAULT_RETRIES,
  type FailedAttempt,
  type RetryAttempt,
  type RetrySettings,
} from './retry-settings.js';
import { settle } from './settled.js';
import { warnings } from './warnings.js';

export async function runWithRetries<Result>(
  settings: RetrySettings,
  work: (attempt: RetryAttempt) => Result,
  callSignal: AbortSignal | undefined,
): Promise<Awaited<Result>> {
  const { totalTime, on, unless, onResult } = settings;
  const timeout = settings.timeout || undefined;
  const signals = [callSignal, settings.signal];
  const endsAt = totalTime === false ? Infinity : now() + totalTime;
  let retries = settings.retries ?? (totalTime === false ? DEFAULT_RETRIES : Infinity);

  for (let attempt = 1; ; attempt++) {
    let marked = true;
    const start = (signal: AbortSignal) => {
      const retryable = (given: boolean) => {
        marked = rule.boolean(given, 'retryable');
        // An abandoned try may have a successor, and only one of them may run the final part.
        if (!marked) signal.throwIfAborted();
      };
      return work({ attempt, signal, retryable });
    };
    const outcome = await settle(() => bounded(start, { timeout, signals }));
    if (outcome.ok && !onResult(outcome.value)) return outcome.value;
    for (const signal of signals) signal?.throwIfAborted();

    const left = Math.ceil(endsAt - now());
    const isLast = !marked || attempt > retries || left <= 0;
    if (!outcome.ok) {
      const { error } = outcome;
      if (isLast || isAbortError(error) || unless(error) || !on(error)) throw error;
    } else if (isLast) throw new RetryError(attempt, outcome.value);

    const delay = Math.min(settings.backoff(attempt), left);
    // A timer may fire a moment early, which must not buy one more try.
    if (delay === left) retries = attempt;
    void announce(settings, { ...outcome, attempt, delay });
    await bounded((signal) => sleep(delay, signal), { timeout: undefined, signals });
  }
}

async function announce({ beforeRetry, logger }: RetrySettings, failed: FailedAttempt) {
  try {
    await beforeRetry?.(failed);
  } catch (err) {
    warnings.warn(logger, 'A beforeRetry hook failed', { err });
  }
}
