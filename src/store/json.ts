import { prototypeOf } from '../core/prototype.js';
import { StoreError, showPath } from './errors.js';

export type JsonValue = string | number | boolean | null | JsonValue[] | JsonObject;
export type JsonObject = { [key: string]: JsonValue };

export const DEEPEST = 100;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Copies a value that is to be stored at `path`, or refuses one that JSON would change. */
export function copyIn(given: unknown, path: readonly string[] = []): JsonValue {
  const keys = [...path];
  const parents = new Set<object>();

  function refuse(what: string): never {
    throw new StoreError('STORE_BAD_VALUE', `A store cannot hold ${what}, at ${showPath(keys)}.`);
  }

  function copyField(parent: object, key: string): JsonValue {
    if (keys.push(key) > DEEPEST) refuse(`more than ${DEEPEST} levels`);
    if (key === '__proto__') refuse('the key __proto__');
    const field = copy(Reflect.get(parent, key));
    keys.pop();
    return field;
  }

  function copyContainer(value: object): JsonValue {
    const prototype = prototypeOf(value);
    const own = Reflect.ownKeys(value);
    if (prototype === Array.prototype) {
      // A list's keys are its indexes, then `length`, then any others.
      if (own.pop() !== 'length' || own.length !== (value as unknown[]).length) {
        refuse('a list with holes or named fields');
      }
      return own.map((index) => copyField(value, index as string));
    }
    if (prototype !== Object.prototype && prototype !== null) {
      refuse(`an instance of ${prototype?.constructor?.name || 'a class'}`);
    }
    const names = Object.keys(value);
    if (own.length !== names.length) refuse('an object with symbol keys or hidden fields');
    return Object.fromEntries(names.map((name) => [name, copyField(value, name)]));
  }

  function copy(value: unknown): JsonValue {
    if (value === null || typeof value === 'string' || typeof value === 'boolean') return value;
    // Arithmetic gives -0 by chance, and JSON writes it as 0.
    if (value === 0) return 0;
    if (typeof value === 'number') return Number.isFinite(value) ? value : refuse(String(value));
    if (typeof value !== 'object') refuse(value === undefined ? 'undefined' : `a ${typeof value}`);
    if (parents.has(value)) refuse('a value that contains itself');
    parents.add(value);
    const container = copyContainer(value);
    parents.delete(value);
    return container;
  }

  return copy(given);
}

/** For what `copyIn` has checked. `structuredClone` would give another realm's objects in Jest. */
export function copyOut<Value extends JsonValue | undefined>(value: Value): Value {
  return typeof value === 'object' ? JSON.parse(JSON.stringify(value)) : value;
}
