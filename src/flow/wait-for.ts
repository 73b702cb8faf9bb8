import { type Backoff, backoffRule, plainDelay } from '../core/backoff.js';
import type { Duration } from '../core/duration.js';
import { describeValue, isError } from '../core/errors.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { sleep } from '../core/waiting.js';
import { redactText } from '../log/secrets.js';
import { bounded } from './bounded.js';
import { WaitError } from './errors.js';
import {
  always,
  type ErrorMatcher,
  matchersRule,
  type Predicate,
  predicateRule,
} from './matchers.js';
import { type Settled, settle } from './settled.js';

export interface WaitForOptions<Value = unknown> {
  /** Ends the wait even in the middle of a check. Default: 30 s. */
  timeout?: Duration | undefined;
  /** The pause after each check, or a backoff. Default: 100 ms. */
  interval?: Duration | Backoff | undefined;
  /** Waits for a truthy result, a falsy one, or one that the predicate accepts. Default: true. */
  outcome?: boolean | ((result: Value) => boolean) | undefined;
  /**
   * Called after each unsuccessful check with its result, or with `undefined` if the check threw.
   * Return true to give up. Default: none.
   */
  stopIf?: ((result: Value | undefined) => boolean | PromiseLike<boolean>) | undefined;
  /** The errors that mean "not yet". Any other error ends the wait at once. Default: all. */
  tolerate?: readonly ErrorMatcher[] | undefined;
  /** Starts the message of the `WaitError`. Default: `'The condition was not met'`. */
  message?: string | undefined;
  /** Cancels the wait, which rejects with the signal's reason. Default: none. */
  signal?: AbortSignal | undefined;
}

interface Settings {
  readonly timeout: number;
  readonly interval: Backoff;
  readonly outcome: Predicate;
  readonly stopIf?: (result: unknown) => unknown;
  readonly tolerate: Predicate;
  readonly message: string;
  readonly signal?: AbortSignal;
}

export type Condition<Result> = (signal: AbortSignal) => Result;
type Truthy<Value> = Exclude<Value, false | 0 | 0n | '' | null | undefined>;

const defaults: Settings = {
  timeout: 30_000,
  interval: plainDelay(100),
  outcome: Boolean,
  tolerate: always,
  message: 'The condition was not met',
};

const rules: Rules<Settings> = {
  timeout: rule.duration(),
  interval: (given, option) =>
    typeof given === 'function'
      ? backoffRule(given, option)
      : plainDelay(rule.duration({ min: 0 })(given, option)),
  outcome: (given, option) => {
    if (typeof given === 'function') return predicateRule(given, option);
    if (typeof given !== 'boolean') refuse(option, 'true, false or a predicate', given);
    return (result) => Boolean(result) === given;
  },
  stopIf: rule.function(),
  tolerate: matchersRule,
  message: rule.text,
  signal: rule.optional(rule.signal),
};

/**
 * Polls `condition` until it returns a truthy result, or the one that `outcome` asks for, and
 * returns that result. By default it checks every 100 ms for 30 s, and a check that throws counts
 * as "not yet".
 *
 * @example
 * ```ts
 * import { existsSync } from 'node:fs';
 * import { waitFor } from 'plinthkit/flow';
 *
 * await waitFor(() => existsSync('report.pdf'), { timeout: '10s', interval: '500ms' });
 * ```
 * @throws `WaitError` with `WAIT_TIMEOUT` when the time is up, or with `WAIT_STOPPED` when `stopIf`
 *   returns true.
 * @throws A check's own error if `tolerate` does not match it, or the signal's reason.
 */
export function waitFor<Result>(
  condition: Condition<Result>,
  options?: WaitForOptions<Awaited<Result>> & { outcome?: true | undefined },
): Promise<Truthy<Awaited<Result>>>;
export function waitFor<Result>(
  condition: Condition<Result>,
  options: WaitForOptions<Awaited<Result>>,
): Promise<Awaited<Result>>;
export async function waitFor(condition: Condition<unknown>, options?: object): Promise<unknown> {
  rule.function()(condition, 'condition');
  const settings = mergeSettings(rules, defaults, options);
  let checks = 0;
  let last: Settled<unknown> | undefined;
  let lastResult: unknown;

  const giveUp = (code: WaitError['code'], why: string) =>
    new WaitError(code, `${settings.message}: ${why}. ${describeCheck(last)}`, {
      checks,
      lastResult,
      cause: last?.ok ? undefined : last?.error,
    });

  const poll = async (signal: AbortSignal) => {
    for (;;) {
      last = await settle(() => condition(signal));
      signal.throwIfAborted();
      checks++;
      if (last.ok) {
        lastResult = last.value;
        if (settings.outcome(lastResult)) return lastResult;
      } else if (!settings.tolerate(last.error)) throw last.error;
      if (await settings.stopIf?.(last.ok ? last.value : undefined)) {
        throw giveUp('WAIT_STOPPED', 'gave up because stopIf returned true');
      }
      await sleep(settings.interval(checks), signal);
    }
  };

  return await bounded(poll, {
    timeout: settings.timeout,
    signals: [settings.signal],
    timeoutError: (limit) => giveUp('WAIT_TIMEOUT', `timed out after ${limit} ms`),
  });
}

function describeCheck(check: Settled<unknown> | undefined): string {
  if (!check) return 'The first check never finished.';
  if (check.ok) return `The last check gave ${describeValue(check.value)}.`;
  const { error } = check;
  const hasMessage = isError(error) && typeof error.message === 'string';
  return `The last check threw: ${hasMessage ? redactText(error.message) : describeValue(error)}`;
}
