import { AsyncLocalStorage } from 'node:async_hooks';
import { types } from 'node:util';
import { perRelease } from '../core/copies.js';
import {
  type AnyMethod,
  type AnyMethodDecorator,
  methodDecorator,
  nameAfter,
} from '../core/decorator.js';
import { mergeSettings, type Rules, refuse, rule } from '../core/options.js';
import { getLogger, newRedactor } from '../log/loggers.js';
import { normalizeName } from '../log/secret-names.js';
import { redactedArguments } from './call-arguments.js';
import { attachCalls, type FailedCall, InnerFailures } from './failed-calls.js';
import { warn } from './guarded.js';

/** Any pino logger fits. */
export interface FailureLogger {
  warn(fields: object, message: string): void;
  error(fields: object, message: string): void;
}

export interface LogErrorsOptions {
  /** Names the call in the log. Default: the name of the function or method. */
  name?: string | undefined;
  /** Default: `getLogger()`. */
  logger?: FailureLogger | undefined;
  /** Default: `'error'`. */
  level?: 'warn' | 'error' | undefined;
  /** `false` leaves the arguments out. Default: true. */
  args?: boolean | undefined;
  /** More parameter and field names to mask, in the arguments and in the error. Default: none. */
  redact?: readonly string[] | undefined;
}

interface Settings {
  readonly name: string | undefined;
  readonly logger: FailureLogger | undefined;
  readonly level: 'warn' | 'error';
  readonly args: boolean;
  readonly redact: readonly string[];
}

const defaults: Settings = {
  name: undefined,
  logger: undefined,
  level: 'error',
  args: true,
  redact: [],
};

const rules: Rules<Settings> = {
  name: rule.optional(rule.text),
  logger: rule.optional(rule.withMethods<FailureLogger>('a pino logger', 'warn', 'error')),
  level: rule.oneOf('warn', 'error'),
  args: rule.boolean,
  redact: rule.list((given, option) => normalizeName(rule.text(given, option))),
};

const enclosingCall = perRelease(
  'errors.enclosingCall',
  () => new AsyncLocalStorage<InnerFailures>(),
);

/**
 * A method decorator, written `@logErrors()`. When the method fails, it logs the error with the
 * redacted arguments, and rethrows the same error. For a plain function, use `logErrors.wrap`.
 *
 * @example
 * ```ts
 * import { logErrors } from 'plinthkit/errors';
 *
 * const load = logErrors.wrap(loadUser, { level: 'warn' });
 * await load(7); // on failure, logs "loadUser failed"
 * ```
 * @throws `OptionError` for a bad option.
 */
export function logErrors(options?: LogErrorsOptions): AnyMethodDecorator {
  const settings = mergeSettings(rules, defaults, options);
  const decorator = methodDecorator('logErrors', (method) => logged(method, settings));
  return decorator as unknown as AnyMethodDecorator;
}

/**
 * Wraps a sync or async function, so that a failure is logged with its redacted arguments and then
 * rethrown.
 */
logErrors.wrap = <This, Args extends unknown[], Result>(
  fn: (this: This, ...args: Args) => Result,
  options?: LogErrorsOptions,
): ((this: This, ...args: Args) => Result) => {
  if (typeof fn !== 'function') refuse('fn', 'a function', fn);
  const wrapper = logged(fn as AnyMethod, mergeSettings(rules, defaults, options));
  return nameAfter(fn, wrapper) as typeof fn;
};

function logged(fn: AnyMethod, settings: Settings): AnyMethod {
  return function (this: unknown, ...args: unknown[]) {
    const outer = enclosingCall.getStore();
    const inner = new InnerFailures();
    const fail = (error: unknown): never => {
      try {
        const earlier = inner.get(error);
        const call = describeCall(fn, args, settings);
        const calls = Object.freeze([...(earlier ?? []), call]);
        attachCalls(error, calls);
        if (!earlier) log(error, call, settings);
        outer?.set(error, calls);
      } catch (failure) {
        warn('A failed call could not be logged', failure);
      }
      throw error;
    };
    try {
      const result = enclosingCall.run(inner, () => fn.apply(this, args));
      // Calling `then` on any other thenable, such as a query builder, could start its work.
      return types.isPromise(result) ? result.then(undefined, fail) : result;
    } catch (error) {
      return fail(error);
    }
  };
}

function describeCall(fn: AnyMethod, args: unknown[], settings: Settings): FailedCall {
  const name = settings.name ?? (fn.name || 'anonymous');
  if (!settings.args) return { name };
  return { name, args: redactedArguments(fn, args, settings.redact) };
}

function log(error: unknown, call: FailedCall, { logger, level, redact }: Settings): void {
  // The user's own logger may not redact, and the kit's does not know these names.
  const err = newRedactor(redact).value(error);
  (logger ?? getLogger())[level]({ err, call }, `${call.name} failed`);
}
