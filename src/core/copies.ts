// One process may hold several copies of the kit: ES modules beside CommonJS, or a bundler's
// duplicates. Whatever they must agree on is kept on `globalThis`, through this file.

import { prototypeOf } from './prototype.js';

/** The build replaces this with a hash of the code. */
const BUILD: string = 'source';
const REGISTRY = Symbol.for('plinthkit.registry');

/** One value for all copies of every release. Its shape is a contract: only add to it. */
export function perProcess<Value>(name: string, create: () => Value): Value {
  if (!Object.hasOwn(globalThis, REGISTRY)) {
    Object.defineProperty(globalThis, REGISTRY, { value: new Map() });
  }
  const registry: Map<string, unknown> = Reflect.get(globalThis, REGISTRY);
  if (!registry.has(name)) registry.set(name, create());
  return registry.get(name) as Value;
}

/** One value for all copies of this release, whose internals are known to fit together. */
export function perRelease<Value>(name: string, create: () => Value): Value {
  return perProcess(`${name}@${BUILD}`, create);
}

/** A symbol that is the same in all copies of this release. */
export function releaseSymbol(name: string): symbol {
  return Symbol.for(`plinthkit.${name}@${BUILD}`);
}

type Class = { readonly prototype: object };

const BRAND = Symbol.for('plinthkit.brand');
const ordinaryHasInstance = Function.prototype[Symbol.hasInstance];

/**
 * Makes `instanceof` accept instances of the same class from other copies: of any release for an
 * error, and of this release otherwise. `name` is given, since minifiers rename classes.
 * Call it after the class: in a static block, Next.js's compiler leaves the class's name undefined.
 */
export function brand(branded: Class, name: string): void {
  const { prototype } = branded;
  const mark = prototype instanceof Error ? Symbol.for(`plinthkit.${name}`) : releaseSymbol(name);
  Object.defineProperties(prototype, { [mark]: { value: true }, [BRAND]: { value: mark } });
  function hasInstance(this: unknown, value: unknown): boolean {
    // A user's subclass inherits this method, and must not match its siblings.
    if (this !== branded) return ordinaryHasInstance.call(this, value);
    if (typeof value !== 'object' || value === null) return false;
    const parent = Object.getPrototypeOf(value);
    return parent !== null && mark in parent;
  }
  Object.defineProperty(branded, Symbol.hasInstance, { value: hasInstance });
}

/** True when `value` was made by that class, in any copy, and not by a subclass. */
export function isDirectInstance(value: unknown, { prototype }: Class): boolean {
  const parent = value == null ? null : prototypeOf(Object(value));
  if (!parent || parent === prototype) return Boolean(parent);
  const mark = ownBrand(prototype);
  return mark !== undefined && mark === ownBrand(parent);
}

function ownBrand(prototype: object): unknown {
  return Object.getOwnPropertyDescriptor(prototype, BRAND)?.value;
}
