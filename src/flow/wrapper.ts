import { types } from 'node:util';
import {
  type AnyMethod,
  type AnyMethodDecorator,
  methodDecorator,
  nameAfter,
} from '../core/decorator.js';
import { OptionError } from '../core/errors.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import type { Settled } from './settled.js';

export interface Wrapper<Options> {
  (options?: Options): AnyMethodDecorator;
  /**
   * Wraps a plain function instead of a method. It keeps `this`, the name and the types, and a
   * synchronous function stays synchronous.
   */
  wrap<This, Args extends unknown[], Result>(
    fn: (this: This, ...args: Args) => Result,
    options?: Options,
  ): (this: This, ...args: Args) => Result;
}

/** Makes the decorator `@name(options)` and `name.wrap(fn, options)` from one function. */
export function wrapper<Options, Settings extends object>(
  name: string,
  rules: Rules<Settings>,
  defaults: Settings,
  make: (fn: AnyMethod, settings: Settings, isMethod: boolean) => AnyMethod,
): Wrapper<Options> {
  const decorator = (options?: Options, context?: unknown) => {
    if (typeof options === 'function' || context !== undefined) {
      throw new OptionError('options', `write @${name}() on a method, or ${name}.wrap(fn)`);
    }
    const settings = mergeSettings(rules, defaults, options);
    return methodDecorator(name, (method) => make(method, settings, true));
  };
  const wrap = (given: unknown, options?: Options) => {
    const fn = rule.function<AnyMethod>()(given, 'fn');
    return nameAfter(fn, make(fn, mergeSettings(rules, defaults, options), false));
  };
  return Object.freeze(Object.assign(decorator, { wrap })) as unknown as Wrapper<Options>;
}

/** Calls `call`, tells `onEnd` how it ended, and passes that on. Sync stays sync. */
export function observe(call: () => unknown, onEnd: (outcome: Settled<unknown>) => void): unknown {
  const succeed = (value: unknown) => {
    onEnd({ ok: true, value });
    return value;
  };
  const fail = (error: unknown) => {
    onEnd({ ok: false, error });
    throw error;
  };
  let result: unknown;
  try {
    result = call();
  } catch (error) {
    return fail(error);
  }
  // Any other thenable is left alone: `then` would start a query builder's work.
  return types.isPromise(result) ? result.then(succeed, fail) : succeed(result);
}
