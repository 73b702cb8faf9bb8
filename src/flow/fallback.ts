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

/** The result of `work`, or `substitute` if it fails. A function is called with the error. */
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

/** The result of `work`, or `undefined` if it fails. */
export function suppress<Result>(
  work: () => Result,
  options?: FallbackOptions,
): Recovered<Result, undefined> {
  return fallback(work, undefined, options);
}

export function substituteFor(error: unknown, substitute: unknown): unknown {
  return typeof substitute === 'function' ? substitute(error) : substitute;
}
