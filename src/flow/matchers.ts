import { isDirectInstance } from '../core/copies.js';
import { askPredicate, type ErrorClass, isClass, matcherRule, matches } from '../core/matchers.js';
import { type Rule, rule } from '../core/options.js';

/** A class with its subclasses, the `code` of the error or of its `cause`, or a predicate. */
export type ErrorMatcher = ErrorClass | string | ((error: unknown) => boolean);

export type Predicate = (value: unknown) => boolean;

export const always: Predicate = () => true;
export const never: Predicate = () => false;

/** Matches errors of exactly these classes, and not of their subclasses. */
export function exactly(...classes: ErrorClass[]): (error: unknown) => boolean {
  rule.list(rule.check('an error class', isClass))(classes, 'classes');
  return (error) => classes.some((each) => isDirectInstance(error, each));
}

export const predicateRule: Rule<Predicate> = (given, option) => {
  const test = rule.function<Predicate>()(given, option);
  return (value) => askPredicate(test, value, option);
};

/** Turns a list of matchers into one predicate. */
export const matchersRule: Rule<Predicate> = (given, option) => {
  const list = rule.list(matcherRule)(given, option);
  return (error) => list.some((matcher, index) => matches(matcher, error, `${option}[${index}]`));
};

export function isAbortError(error: unknown): boolean {
  return (error as Error | undefined)?.name === 'AbortError';
}
