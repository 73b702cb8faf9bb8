import { perRelease } from '../../core/copies.js';
import { type AnyMethod, innerMethod } from '../../core/decorator.js';
import { refuse } from '../../core/options.js';
import { readThrough } from '../read/read-through.js';
import { type AnyCached, createCached } from './controls.js';
import type { FunctionState } from './function-state.js';

const functions = perRelease('cache.methods', () => new WeakMap<object, FunctionState>());

export function cachedMethod(fn: FunctionState): AnyMethod {
  const method: AnyMethod = function (...args) {
    return readThrough(fn, this, args);
  };
  functions.set(method, fn);
  return method;
}

/** Looks through the kit's other decorators, which may be stacked on top. */
export function controlsOfMethod(target: object, name: PropertyKey): AnyCached {
  const outermost = Reflect.get(Object(target), name);
  for (let method = outermost; method; method = innerMethod(method)) {
    const fn = functions.get(method);
    if (fn) return createCached(fn, target);
  }
  return refuse(
    String(name),
    'a method with @cached above any decorator from elsewhere',
    outermost,
  );
}
