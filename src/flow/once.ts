import { types } from 'node:util';
import type { AnyMethod } from '../core/decorator.js';
import { KitError } from '../core/errors.js';
import { rule } from '../core/options.js';
import { type Wrapper, wrapper } from './wrapper.js';

export interface OnceOptions {
  /** Gives a failure to every later call too. Default: false, so the next call runs again. */
  keepFailure?: boolean | undefined;
}

/**
 * Runs a function once, or a method once for each object. Later and concurrent calls get the same
 * value or promise, whatever their arguments. After a failure, the next call runs it again. Write
 * `@once()` on a method, or `once.wrap(fn)`.
 */
export const once: Wrapper<OnceOptions> = wrapper(
  'once',
  { keepFailure: rule.boolean },
  { keepFailure: false },
  (fn, { keepFailure }, isMethod) => (isMethod ? oncePerObject : onlyOnce)(fn, keepFailure),
);

function oncePerObject(method: AnyMethod, keepFailure: boolean): AnyMethod {
  const byObject = new WeakMap<object, AnyMethod>();
  return function (this: unknown, ...args: unknown[]) {
    // A method that is called detached has no object.
    const owner = Object(this) === this ? (this as object) : method;
    const own = byObject.get(owner) ?? onlyOnce(method, keepFailure);
    byObject.set(owner, own);
    return own.apply(this, args);
  };
}

function onlyOnce(fn: AnyMethod, keepFailure: boolean): AnyMethod {
  let replay: (() => unknown) | undefined;
  return function (this: unknown, ...args: unknown[]) {
    if (replay) return replay();
    replay = () => {
      throw new KitError(
        'ONCE_REENTERED',
        `${fn.name || 'A function'} runs once, and called itself.`,
      );
    };
    const forget = (error: unknown): never => {
      if (!keepFailure) replay = undefined;
      throw error;
    };
    try {
      const result = fn.apply(this, args);
      const shared = types.isPromise(result) ? result.then(undefined, forget) : result;
      replay = () => shared;
    } catch (error) {
      replay = () => forget(error);
    }
    return replay();
  };
}
