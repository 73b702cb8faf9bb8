import { perRelease } from '../core/copies.js';
import { type AnyMethod, innerMethod } from '../core/decorator.js';
import { refuse } from '../core/options.js';
import { answer } from './answer.js';
import { type AnyCached, createCached } from './controls.js';
import type { Plan } from './plan.js';

const plans = perRelease('cache.methods', () => new WeakMap<object, Plan>());

export function cachedMethod(plan: Plan): AnyMethod {
  const method: AnyMethod = function (...args) {
    return answer(plan, this, args);
  };
  plans.set(method, plan);
  return method;
}

/** Looks through the kit's other decorators, which may be stacked on top. */
export function controlsOfMethod(target: object, name: PropertyKey): AnyCached {
  const outermost = Reflect.get(Object(target), name);
  for (let method = outermost; method; method = innerMethod(method)) {
    const plan = plans.get(method);
    if (plan) return createCached(plan, target);
  }
  return refuse(
    String(name),
    'a method with @cached above any decorator from elsewhere',
    outermost,
  );
}
