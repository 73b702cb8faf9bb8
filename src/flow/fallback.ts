import { mergeSettings, rule } from '../core/options.js';
import { isThenable } from '../core/waiting.js';
import { always, type ErrorMatcher, matchersRule } from './matchers.js';

export interface FallbackOptions {
  /** The errors to replace. An empty list matches none. Default: all. */
  on?: readonly ErrorMatcher[] | undefined;
}

/** Any value. As a constraint, it keeps `'off'` from widening to `string`. */
// biome-ignore lint/suspicious/noConfusingVoidType: a substitute function may return nothing
export type AnyValue = string | number | boolean | NonNullable<unknown> | null | undefined | void;

/** Not a plain union: `string[] | never[]`, from a substitute of `[]`, takes no `includes('a')`. */
export type Either<Result, Substitute> = Result | Exclude<Substitute, Result>;

/** A promise for async work, and a plain value for sync work. */
type Recovered<Result, Substitute> = [Result] extends [never]
  ? Substitute
  : Result extends PromiseLike<unknown>
    ? Promise<Either<Awaited<Result>, Awaited<Substitute>>>
    : Either<Result, Substitute>;

/**
 * Returns the result of `work`, or `substitute` if `work` fails. A substitute that is a function is
 * called with the error. Synchronous work stays synchronous. Without `on`, every error is replaced,
 * even an abort.
 *
 * @example
 * ```ts
 * import { readFileSync } from 'node:fs';
 * import { fallback } from 'plinthkit/flow';
 *
 * const notes = fallback(() => readFileSync('notes.txt', 'utf8'), '', { on: ['ENOENT'] });
 * ```
 * @throws The work's own error if `on` does not match it.
 */
export function fallback<Result, Substitute extends AnyValue>(
  work: () => Result,
  substitute: Substitute | ((error: unknown) => Substitute),
  options?: FallbackOptions,
): Recovered<Result, Substitute>;
export function fallback(work: () => unknown, substitute: unknown, options?: FallbackOptions) {
  rule.function()(work, 'work');
  const { on } = mergeSettings({ on: matchersRule }, { on: always }, options);
  const recover = (error: unknown) => {
    if (!on(error)) throw error;
    return substituteFor(error, substitute);
  };
  try {
    const result = work();
    return isThenable(result) ? Promise.resolve(result).catch(recover) : result;
  } catch (error) {
    return recover(error);
  }
}

/** Like `fallback`, but returns `undefined` if `work` fails. */
export function suppress<Result>(
  work: () => Result,
  options?: FallbackOptions,
): Recovered<Result, undefined> {
  return fallback(work, undefined, options);
}

export function substituteFor(error: unknown, substitute: unknown): unknown {
  return typeof substitute === 'function' ? substitute(error) : substitute;
}
