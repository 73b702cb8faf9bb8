import { isError, OptionError } from './errors.js';
import { rule } from './options.js';
import { isInstance } from './prototype.js';
import { ignore, isThenable } from './waiting.js';

export type ErrorClass = abstract new (...args: never) => object;

/** Gets whatever was thrown. Each caller declares a narrower type for its users. */
type Matcher = ErrorClass | string | ((error: never) => unknown);

export const matcherRule = rule.check<Matcher>(
  'an error class, a code or a predicate',
  (given) => typeof given === 'function' || (typeof given === 'string' && given !== ''),
);

/** By a class with its subclasses, by the `code` of the error or of its `cause`, or by a predicate. */
export function matches(matcher: Matcher, error: unknown, option: string): boolean {
  if (isClass(matcher)) return isInstance(error, matcher);
  if (typeof matcher !== 'string') return askPredicate(matcher, error, option);
  return hasCode(error, matcher) || hasCode((error as Error | undefined)?.cause, matcher);
}

/** A promise is truthy, so an async predicate would silently match everything. */
export function askPredicate(test: (value: never) => unknown, value: unknown, option: string) {
  const answer = test(value as never);
  if (!isThenable(answer)) return Boolean(answer);
  answer.then(ignore, ignore);
  const cause = isError(value) ? value : undefined;
  throw new OptionError(option, 'expected true or false from the predicate, got a promise', {
    cause,
  });
}

export function isClass(given: unknown): given is ErrorClass {
  if (typeof given !== 'function') return false;
  if (given === Error || given.prototype instanceof Error) return true;
  if (given === Boolean) return false;
  if (Object.isFrozen(given)) return /^class\b/.test(String(given));
  // Of the other functions, only classes and built-in constructors have a read-only prototype.
  return Object.getOwnPropertyDescriptor(given, 'prototype')?.writable === false;
}

export function codeOf(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

function hasCode(error: unknown, code: string): boolean {
  const own = codeOf(error);
  // Node calls a connection that the server closed early ECONNRESET; undici has its own name.
  return own === code || (code === 'ECONNRESET' && own === 'UND_ERR_SOCKET');
}
