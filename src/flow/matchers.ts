import { isDirectInstance } from '../core/copies.js';
import { OptionError } from '../core/errors.js';
import { type Rule, refuse, rule } from '../core/options.js';
import { isInstance } from '../core/prototype.js';
import { ignore } from '../core/waiting.js';
import { isThenable } from './settled.js';

type ErrorClass = abstract new (...args: never) => object;

/** A class with its subclasses, the `code` of the error or of its `cause`, or a predicate. */
export type ErrorMatcher = ErrorClass | string | ((error: unknown) => boolean);

export type Predicate = (value: unknown) => boolean;

interface Thrown {
  readonly name?: unknown;
  readonly code?: unknown;
  readonly cause?: Thrown;
}

export const always: Predicate = () => true;
export const never: Predicate = () => false;

/** Matches errors of these very classes, and not of their subclasses. */
export function exactly(...classes: ErrorClass[]): (error: unknown) => boolean {
  rule.list(rule.check('an error class', isClass))(classes, 'classes');
  return (error) => classes.some((each) => isDirectInstance(error, each));
}

/** A promise is truthy, so an async predicate would silently match everything. */
export const predicateRule: Rule<Predicate> = (given, option) => {
  const test = rule.function<(value: unknown) => unknown>()(given, option);
  return (value) => {
    const verdict = test(value);
    if (!isThenable(verdict)) return Boolean(verdict);
    verdict.then(ignore, ignore);
    throw new OptionError(option, 'expected true or false from the predicate, got a promise');
  };
};

const matcherRule: Rule<Predicate> = (given, option) => {
  if (isClass(given)) return (error) => isInstance(error, given);
  if (typeof given === 'function') return predicateRule(given, option);
  if (typeof given !== 'string' || given === '') {
    refuse(option, 'an error class, a code or a predicate', given);
  }
  return (error) => (error as Thrown)?.code === given || (error as Thrown)?.cause?.code === given;
};

/** Turns a list of matchers into one predicate. */
export const matchersRule: Rule<Predicate> = (given, option) => {
  const tests = rule.list(matcherRule)(given, option);
  return (error) => tests.some((test) => test(error));
};

export function isAbortError(error: unknown): boolean {
  return (error as Thrown)?.name === 'AbortError';
}

function isClass(given: unknown): given is ErrorClass {
  if (typeof given !== 'function') return false;
  if (given === Error || given.prototype instanceof Error) return true;
  // Of all functions, only classes and built-in constructors have a read-only prototype.
  return Object.getOwnPropertyDescriptor(given, 'prototype')?.writable === false;
}
