import type { Backoff } from '../core/backoff.js';
import { brand } from '../core/copies.js';
import { type AsyncMethodDecorator, methodDecorator, nameAfter } from '../core/decorator.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import type { ErrorMatcher } from './matchers.js';
import { runWithRetries } from './retry-run.js';
import {
  type FailedAttempt,
  type RetryAttempt,
  type RetryOptions,
  type RetrySettings,
  retryDefaults,
  retryRules,
} from './retry-settings.js';

export interface RunOptions {
  /** Ends this call at once, with the signal's reason. */
  signal?: AbortSignal | undefined;
}

const runRules: Rules<RunOptions> = { signal: rule.optional(rule.signal) };

/** A policy for trying work again. `Checked` is the type of result that `onResult` takes. */
export class Retry<Checked = unknown> {
  readonly #settings: RetrySettings;

  constructor(options?: RetryOptions<Checked>) {
    this.#settings =
      inherited<RetrySettings>(options) ?? mergeSettings(retryRules, retryDefaults, options);
    Object.freeze(this);
  }

  with<Next = Checked>(options: RetryOptions<Next>): Retry<Next> {
    return new Retry(inherit(mergeSettings(retryRules, this.#settings, options)));
  }

  /** The tries after the first. */
  retries(retries: number): Retry<Checked> {
    return this.with({ retries });
  }

  backoff(backoff: Backoff): Retry<Checked> {
    return this.with({ backoff });
  }

  /** Tries for this long. A count applies as well only if `retries` was given. */
  totalTime(totalTime: Duration | false): Retry<Checked> {
    return this.with({ totalTime });
  }

  /** Abandons a try that takes this long, as failed with a `TimeoutError`. */
  timeout(timeout: Duration | false): Retry<Checked> {
    return this.with({ timeout });
  }

  /** Retries only these errors. It replaces the earlier list. */
  on(...on: ErrorMatcher[]): Retry<Checked> {
    return this.with({ on });
  }

  /** Never retries these errors. It replaces the earlier list. */
  unless(...unless: ErrorMatcher[]): Retry<Checked> {
    return this.with({ unless });
  }

  /** Also retries a result for which `isUnwanted` holds. If the last is one: a `RetryError`. */
  onResult<Next = Checked>(isUnwanted: (result: Next) => boolean): Retry<Next> {
    return this.with({ onResult: isUnwanted });
  }

  /** Called before each backoff, to log or count. */
  beforeRetry(beforeRetry: (failed: FailedAttempt) => unknown): Retry<Checked> {
    return this.with({ beforeRetry });
  }

  /** Ends every call at once, also those of `wrap` and the decorator. */
  signal(signal: AbortSignal | undefined): Retry<Checked> {
    return this.with({ signal });
  }

  logger(logger: WarningLogger): Retry<Checked> {
    return this.with({ logger });
  }

  /** Gives the first wanted result, or rejects with the last try's own error. */
  async run<Result extends Checked | PromiseLike<Checked>>(
    work: (attempt: RetryAttempt) => Result,
    options?: RunOptions,
  ): Promise<Awaited<Result>> {
    rule.function()(work, 'work');
    return await runWithRetries(this.#settings, work, mergeSettings(runRules, {}, options).signal);
  }

  /** A function that retries `work` with the same `this` and arguments. */
  wrap<This, Args extends unknown[], Result extends Checked | PromiseLike<Checked>>(
    work: (this: This, ...args: Args) => Result,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>> {
    rule.function()(work, 'work');
    const settings = this.#settings;
    return nameAfter(work, async function (this: This, ...args: Args): Promise<Awaited<Result>> {
      return await runWithRetries(settings, () => work.apply(this, args), undefined);
    });
  }

  /** `wrap` as a decorator of async methods. */
  retried(): AsyncMethodDecorator {
    return methodDecorator('retried', (method) => (this as Retry).wrap(method));
  }
}
brand(Retry, 'Retry');
