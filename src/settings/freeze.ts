import { isPlainObject, prototypeOf } from '../core/prototype.js';

const MUTATORS = /^(?:set|add$|delete$|clear$|getOrInsert)/;

/**
 * A deeply frozen copy, so that the user's own default objects stay as they are. Instances of
 * other classes cannot be copied or frozen safely, and are kept.
 */
export function frozenCopy<Value>(value: Value, copies = new Map<unknown, object>()): Value {
  if (typeof value !== 'object' || value === null) return value;
  const copy = copies.get(value) ?? fill(value, copies);
  return copy as Value;
}

function fill(original: object, copies: Map<unknown, object>): object {
  const copyOf = (item: unknown) => frozenCopy(item, copies);
  const remember = <Copy extends object>(copy: Copy) => {
    copies.set(original, copy);
    return copy;
  };
  if (Array.isArray(original) || isPlainObject(original)) {
    const copy = remember(Array.isArray(original) ? new Array(original.length) : {});
    for (const [key, item] of Object.entries(original)) {
      Object.defineProperty(copy, key, { value: copyOf(item), enumerable: true });
    }
    return Object.freeze(copy);
  }
  switch (prototypeOf(original)) {
    case Set.prototype: {
      const copy = remember(new Set());
      for (const item of original as Set<unknown>) copy.add(copyOf(item));
      return lock(copy);
    }
    case Map.prototype: {
      const copy = remember(new Map());
      for (const [key, item] of original as Map<unknown, unknown>) copy.set(key, copyOf(item));
      return lock(copy);
    }
    case Date.prototype:
      return lock(new Date(original as Date));
    default:
      return original;
  }
}

/** `Object.freeze` alone leaves the contents of a Set, a Map or a Date open to change. */
function lock(copy: object): object {
  for (const method of Object.getOwnPropertyNames(Object.getPrototypeOf(copy))) {
    if (MUTATORS.test(method)) Object.defineProperty(copy, method, { value: refuseChange });
  }
  return Object.freeze(copy);
}

function refuseChange(): never {
  throw new TypeError('Settings are read-only. Change a copy instead.');
}
