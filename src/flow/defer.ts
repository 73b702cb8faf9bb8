import { KitError } from '../core/errors.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { always, type ErrorMatcher, matchersRule, never, type Predicate } from './matchers.js';
import { type Settled, settle } from './settled.js';
import { warnings } from './warnings.js';

export interface DeferScope {
  /** Runs `cleanUp` however the body ends. */
  readonly defer: (cleanUp: () => unknown) => void;
  /** Runs `cleanUp` only if the body succeeds. */
  readonly deferOk: (cleanUp: () => unknown) => void;
  /** Runs `cleanUp` only if the body fails, with its error. */
  readonly deferOnError: (cleanUp: (error: unknown) => unknown) => void;
}

export interface DeferOptions {
  /**
   * Returns `undefined` instead of throwing the body's error: for any error with `true`, or for the
   * listed errors. The clean-ups still run. Default: false.
   */
  mute?: boolean | readonly ErrorMatcher[] | undefined;
  /** Gets the errors of clean-ups when an earlier error is thrown instead. Default: stderr. */
  logger?: WarningLogger | undefined;
}

type Step = (outcome: Settled<unknown>) => unknown;
type Body<Result> = (scope: DeferScope) => Result;

interface Settings {
  readonly mute: Predicate;
  readonly logger?: WarningLogger;
}

const rules: Rules<Settings> = {
  mute: (given, option) => {
    if (typeof given === 'boolean') return given ? always : never;
    return matchersRule(given, option);
  },
  logger: loggerRule,
};

/**
 * Runs `body`, and then every clean-up that it deferred, one at a time and in reverse order. All
 * clean-ups run even if some of them throw.
 *
 * @example
 * ```ts
 * import { mkdtemp, rm } from 'node:fs/promises';
 * import { withDefer } from 'plinthkit/flow';
 *
 * await withDefer(async ({ defer }) => {
 *   const folder = await mkdtemp('export-');
 *   defer(() => rm(folder, { recursive: true }));
 *   await exportReport(folder);
 * });
 * ```
 * @throws The body's error. If the body succeeded, the error of the first clean-up that failed.
 */
export function withDefer<Result>(
  body: Body<Result>,
  options?: DeferOptions & { mute?: false | undefined },
): Promise<Awaited<Result>>;
export function withDefer<Result>(
  body: Body<Result>,
  options: DeferOptions,
): Promise<Awaited<Result> | undefined>;
export async function withDefer(body: Body<unknown>, options?: DeferOptions): Promise<unknown> {
  rule.function()(body, 'body');
  const { mute, logger } = mergeSettings(rules, { mute: never }, options);
  const steps: Step[] = [];
  let ended = false;
  const add = (cleanUp: unknown, step: Step) => {
    rule.function()(cleanUp, 'cleanUp');
    if (ended) {
      throw new KitError(
        'SCOPE_ENDED',
        'This withDefer has ended, so the clean-up would never run.',
      );
    }
    steps.push(step);
  };

  const outcome = await settle(() =>
    body({
      defer: (cleanUp) => add(cleanUp, () => cleanUp()),
      deferOk: (cleanUp) => add(cleanUp, (end) => end.ok && cleanUp()),
      deferOnError: (cleanUp) => add(cleanUp, (end) => end.ok || cleanUp(end.error)),
    }),
  );
  const errors: unknown[] = [];
  for (let step = steps.pop(); step; step = steps.pop()) {
    try {
      await step(outcome);
    } catch (error) {
      errors.push(error);
    }
  }
  ended = true;

  if (!outcome.ok && !mute(outcome.error)) errors.unshift(outcome.error);
  if (errors.length === 0) return outcome.ok ? outcome.value : undefined;
  const [first, ...others] = errors;
  if (others.length > 0) {
    // One warning for all of them, since warnings of a kind are limited in rate.
    const err = others.length === 1 ? others[0] : new AggregateError(others);
    warnings.warn(logger, 'A deferred clean-up failed', { err });
  }
  throw first;
}
