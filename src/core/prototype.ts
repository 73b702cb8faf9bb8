import { types } from 'node:util';

/**
 * The prototype, or `undefined` for an object that only pretends to be, or not to be, an array.
 * Another realm's built-in types count as this realm's: under Jest, all that Node itself makes,
 * such as the result of `response.json()`, comes from another realm.
 */
export function prototypeOf(object: object): object | null | undefined {
  const own = Object.getPrototypeOf(object);
  const prototype = own === null || object instanceof Object ? own : inThisRealm(own);
  if (prototype === Array.prototype) return Array.isArray(object) ? prototype : undefined;
  const plain = prototype === Object.prototype || prototype === null;
  if (plain) return Array.isArray(object) ? undefined : prototype;
  return prototype !== Date.prototype && isStandardDate(object) ? Date.prototype : prototype;
}

/** Fake timers replace `Date` with a subclass that prints as the original, and dates of both meet. */
function isStandardDate(object: object): boolean {
  return types.isDate(object) && String(object.constructor) === String(Date);
}

/** True for an object literal of any realm, and for an object without a prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  const prototype = prototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** `instanceof`, where another realm's built-in classes, such as `TypeError`, count as this realm's. */
export function isInstance(
  value: unknown,
  Class: abstract new (...args: never[]) => unknown,
): boolean {
  if (value instanceof Class) return true;
  if (typeof value !== 'object' || value === null || value instanceof Object) return false;
  const parent = Object.getPrototypeOf(value);
  return parent !== null && (inThisRealm(parent) === Class.prototype || isInstance(parent, Class));
}

function inThisRealm(prototype: object): object {
  const Class = prototype.constructor;
  if (typeof Class !== 'function' || Class.prototype !== prototype) return prototype;
  const local = Reflect.get(globalThis, Class.name);
  // Both read `function Date() { [native code] }`, which a user's class named Date does not.
  return typeof local === 'function' && String(local) === String(Class)
    ? local.prototype
    : prototype;
}
