import { isError } from '../../core/errors.js';
import { isClass, matcherRule, matches } from '../../core/matchers.js';
import { type Rule, rule } from '../../core/options.js';
import { isInstance } from '../../core/prototype.js';
import { HTTPNetworkError, HTTPOverloadError, HTTPTimeoutError } from '../errors.js';
import { routesRule } from './routes.js';

type ErrorClass = abstract new (...args: never[]) => Error;
type Predicate = (error: Error & { readonly code?: unknown }) => boolean;
export type ExceptionMatcher = ErrorClass | string | Predicate;

/**
 * Routes every failure but a status. A class or code may also match the error's `cause`. A code
 * beats a predicate, which beats a class; a subclass beats its parent; `raise` wins a tie.
 */
export interface ExceptionRoutes {
  /**
   * The errors to retry. Your list replaces the default. Default: timeouts, network errors and
   * overload, unless a retry cannot help.
   */
  retry?: readonly ExceptionMatcher[] | undefined;
  /** The errors that are thrown at once. Default: none. */
  raise?: readonly ExceptionMatcher[] | undefined;
  /** For every other error, those of middleware included. Default: `'raise'`. */
  unspecified?: 'retry' | 'raise' | undefined;
}

export interface ExceptionSettings {
  /** `undefined` while the default list applies. */
  readonly retry: readonly ExceptionMatcher[] | undefined;
  readonly raise: readonly ExceptionMatcher[];
  readonly unspecified: 'retry' | 'raise';
}

const matchers = rule.list(matcherRule as Rule<ExceptionMatcher>);

export const defaultExceptions: ExceptionSettings = {
  retry: undefined,
  raise: [],
  unspecified: 'raise',
};

export const exceptionsRule = routesRule<ExceptionSettings>(
  { retry: rule.optional(matchers), raise: matchers, unspecified: rule.oneOf('retry', 'raise') },
  defaultExceptions,
);

const TRANSIENT = [HTTPTimeoutError, HTTPNetworkError, HTTPOverloadError];
const lastingFailures = new WeakSet<Error>();

/** Marks a failure that another attempt would meet again. Only a route of the user's retries it. */
export function lasting<Failure extends Error>(error: Failure): Failure {
  lastingFailures.add(error);
  return error;
}

export function routeException(routes: ExceptionSettings, error: unknown): 'retry' | 'raise' {
  if (!isError(error)) return routes.unspecified;
  const closest = (route: 'retry' | 'raise') =>
    Math.min(...(routes[route] ?? []).map((one) => distance(one, error, `exceptions.${route}`)));
  const [retry, raise] = [closest('retry'), closest('raise')];
  if (retry < raise) return 'retry';
  if (raise !== NO_MATCH) return 'raise';
  const transient = TRANSIENT.some((kind) => error instanceof kind) && !lastingFailures.has(error);
  return transient && !routes.retry ? 'retry' : routes.unspecified;
}

const BY_CODE = -2;
const BY_PREDICATE = -1;
const NO_MATCH = Number.POSITIVE_INFINITY;

/** The more exactly a matcher describes the error, the lower. */
function distance(matcher: ExceptionMatcher, error: Error, option: string): number {
  if (isClass(matcher)) return stepsUpTo(matcher, isInstance(error, matcher) ? error : error.cause);
  if (!matches(matcher, error, option)) return NO_MATCH;
  return typeof matcher === 'string' ? BY_CODE : BY_PREDICATE;
}

function stepsUpTo(errorClass: ErrorClass, error: unknown): number {
  if (!isInstance(error, errorClass)) return NO_MATCH;
  const parent = Object.getPrototypeOf(error);
  return isInstance(parent, errorClass) ? 1 + stepsUpTo(errorClass, parent) : 0;
}
