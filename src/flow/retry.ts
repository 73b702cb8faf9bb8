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
  /** Cancels this call, which rejects with the signal's reason. Default: none. */
  signal?: AbortSignal | undefined;
}

const runRules: Rules<RunOptions> = { signal: rule.optional(rule.signal) };

/**
 * A reusable retry policy for your own functions. By default it retries any error except an abort
 * 3 times, with exponential backoff. Each builder returns a new `Retry`. `Checked` is the type of
 * result that `onResult` takes.
 *
 * @example
 * ```ts
 * import { Retry } from 'plinthkit/flow';
 *
 * const retry = new Retry().retries(5).on('ECONNRESET');
 * const user = await retry.run(() => loadUser(7));
 * ```
 * @throws `OptionError` when an option is unknown or invalid.
 */
export class Retry<Checked = unknown> {
  readonly #settings: RetrySettings;

  constructor(options?: RetryOptions<Checked>) {
    this.#settings =
      inherited<RetrySettings>(options) ?? mergeSettings(retryRules, retryDefaults, options);
    Object.freeze(this);
  }

  /** Returns a new `Retry` with several options changed. Options that you leave out are kept. */
  with<Next = Checked>(options: RetryOptions<Next>): Retry<Next> {
    return new Retry(inherit(mergeSettings(retryRules, this.#settings, options)));
  }

  /** Sets the number of attempts after the first. Default: 3, or unlimited with a `totalTime`. */
  retries(retries: number): Retry<Checked> {
    return this.with({ retries });
  }

  /**
   * Sets the delay before each retry, such as `plainDelay('1s')`. Default: 100 ms, doubling up to
   * 30 s, with each delay shortened by up to half at random.
   */
  backoff(backoff: Backoff): Retry<Checked> {
    return this.with({ backoff });
  }

  /**
   * Keeps retrying for this long, in milliseconds or as text such as `'30s'`. It does not end a
   * running attempt; use `timeout` for that. The number of attempts is then limited only if you
   * also set `retries`. Default: none.
   */
  totalTime(totalTime: Duration | false): Retry<Checked> {
    return this.with({ totalTime });
  }

  /**
   * Fails an attempt with a `TimeoutError` after this long, in milliseconds or as text such as
   * `'5s'`. The attempt's signal aborts, but work that ignores the signal keeps running. `false`
   * turns the timeout off. Default: none.
   */
  timeout(timeout: Duration | false): Retry<Checked> {
    return this.with({ timeout });
  }

  /**
   * Retries only the errors that match a class, a `code` or a predicate. It replaces the earlier
   * list. List `TimeoutError` too if slow attempts should be retried. Default: every error except
   * an abort.
   */
  on(...on: ErrorMatcher[]): Retry<Checked> {
    return this.with({ on });
  }

  /**
   * Never retries these errors, even if `on` matches. It replaces the earlier list. Default: none.
   */
  unless(...unless: ErrorMatcher[]): Retry<Checked> {
    return this.with({ unless });
  }

  /**
   * Also retries when `isUnwanted` returns true for a result. If the last attempt's result is
   * unwanted, the call rejects with a `RetryError`. Default: none.
   */
  onResult<Next = Checked>(isUnwanted: (result: Next) => boolean): Retry<Next> {
    return this.with({ onResult: isUnwanted });
  }

  /**
   * Calls a hook before each backoff delay, for logs or metrics. The hook is not awaited, and its
   * failure is only logged. It replaces the earlier hook. Default: none.
   */
  beforeRetry(beforeRetry: (failed: FailedAttempt) => unknown): Retry<Checked> {
    return this.with({ beforeRetry });
  }

  /**
   * Cancels every call when the signal aborts, including calls through `wrap` and the decorator.
   * They reject with the signal's reason. Default: none.
   */
  signal(signal: AbortSignal | undefined): Retry<Checked> {
    return this.with({ signal });
  }

  /** Sets the pino logger that gets the warning when `beforeRetry` fails. Default: stderr. */
  logger(logger: WarningLogger): Retry<Checked> {
    return this.with({ logger });
  }

  /**
   * Calls `work` until it succeeds, and returns its result. `work` receives the attempt's number, a
   * signal, and `retryable`. Call `retryable(false)` before a step that must not run twice.
   *
   * @example
   * ```ts
   * import { Retry } from 'plinthkit/flow';
   *
   * await new Retry().timeout('5s').run(async ({ signal, retryable }) => {
   *   await read(signal);
   *   retryable(false); // A failure after this line is not retried.
   *   await write(signal);
   * });
   * ```
   * @throws The last attempt's own error, or the signal's reason after an abort.
   * @throws `TimeoutError` with `TIMED_OUT` when the last attempt exceeds `timeout`.
   * @throws `RetryError` with `UNWANTED_RESULT` when `onResult` rejects the last attempt's result.
   */
  async run<Result extends Checked | PromiseLike<Checked>>(
    work: (attempt: RetryAttempt) => Result,
    options?: RunOptions,
  ): Promise<Awaited<Result>> {
    rule.function()(work, 'work');
    return await runWithRetries(this.#settings, work, mergeSettings(runRules, {}, options).signal);
  }

  /**
   * Returns an async function that retries `work` with the caller's `this` and arguments. `work`
   * receives no signal, so use `run` if a timeout should stop it.
   *
   * @example
   * ```ts
   * import { Retry } from 'plinthkit/flow';
   *
   * const getUser = new Retry().on('ECONNRESET').wrap(loadUser);
   * const user = await getUser(7);
   * ```
   * @throws `OptionError` when `work` is not a function. The returned function rejects as `run`
   *   does: with the last attempt's error, a `TimeoutError`, a `RetryError` or an abort's reason.
   */
  wrap<This, Args extends unknown[], Result extends Checked | PromiseLike<Checked>>(
    work: (this: This, ...args: Args) => Result,
  ): (this: This, ...args: Args) => Promise<Awaited<Result>> {
    rule.function()(work, 'work');
    const settings = this.#settings;
    return nameAfter(work, async function (this: This, ...args: Args): Promise<Awaited<Result>> {
      return await runWithRetries(settings, () => work.apply(this, args), undefined);
    });
  }

  /**
   * Returns a decorator that retries an async method, as `wrap` does for a function. Write it as
   * `@retry.retried() async count(sku: string) {}`.
   *
   * @throws `KitError` with `INVALID_DECORATOR_TARGET` when it decorates anything but a method.
   */
  retried(): AsyncMethodDecorator {
    return methodDecorator('retried', (method) => (this as Retry).wrap(method));
  }
}
brand(Retry, 'Retry');
