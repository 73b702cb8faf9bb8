import { describeValue } from '../core/errors.js';
import { StoreError, showPath } from './errors.js';
import { DEEPEST, isObject, type JsonObject, type JsonValue } from './json.js';

const INDEX = /^(?:0|[1-9]\d*)$/;

function badPath(problem: string): never {
  throw new StoreError('STORE_BAD_PATH', problem);
}

export function parsePath(path: unknown): string[] {
  const given: unknown = typeof path === 'string' ? path.split('.', DEEPEST + 1) : path;
  if (!Array.isArray(given)) {
    badPath(`A path is dotted text or a list of keys, not ${describeValue(path)}.`);
  }
  if (given.length === 0 || given.length > DEEPEST) badPath(`A path has 1 to ${DEEPEST} keys.`);
  const keys = Array.from(given, (key: unknown) =>
    typeof key === 'string' || Number.isSafeInteger(key)
      ? String(key)
      : badPath(`A key is text or a whole number, not ${describeValue(key)}.`),
  );
  if (typeof path === 'string' && keys.includes('')) {
    badPath(`The path ${showPath(keys)} has an empty key.`);
  }
  if (keys.includes('__proto__')) badPath(`The path ${showPath(keys)} has the key __proto__.`);
  return keys;
}

/** Sees only own data: not `constructor`, and not the `length` of a list or a text. */
export function childOf(parent: JsonValue | undefined, key: string): JsonValue | undefined {
  if (Array.isArray(parent)) return INDEX.test(key) ? parent[Number(key)] : undefined;
  return isObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined;
}

export function valueAt(root: JsonValue, keys: readonly string[]): JsonValue | undefined {
  return keys.reduce<JsonValue | undefined>(childOf, root);
}

/** Makes the objects that are missing on the way. If it throws, `root` is as it was. */
export function setAt(root: JsonObject, keys: readonly string[], value: JsonValue): void {
  let parent: JsonValue = root;
  for (const [depth, key] of keys.entries()) {
    const refuse = (problem: string) =>
      badPath(`Cannot set ${showPath(keys)}: ${showPath(keys.slice(0, depth))} ${problem}.`);
    if (typeof parent !== 'object' || parent === null) refuse('is not an object or a list');
    if (Array.isArray(parent) && !(INDEX.test(key) && Number(key) <= parent.length)) {
      refuse(`is a list, which takes an index from 0 to ${parent.length}`);
    }
    const child = childOf(parent, key);
    if (child === undefined || depth === keys.length - 1) {
      const rest = keys.slice(depth + 1);
      const field = rest.reduceRight<JsonValue>((inner, name) => ({ [name]: inner }), value);
      // Assignment would consult the prototype, for a setter or a frozen field of this name.
      const descriptor = { value: field, enumerable: true, writable: true, configurable: true };
      Object.defineProperty(parent, key, descriptor);
      return;
    }
    parent = child;
  }
}

/** In a list, the later items move up. */
export function deleteAt(root: JsonObject, keys: readonly string[]): boolean {
  const parent = valueAt(root, keys.slice(0, -1));
  const key = keys.at(-1) as string;
  if (childOf(parent, key) === undefined) return false;
  if (Array.isArray(parent)) parent.splice(Number(key), 1);
  else delete (parent as JsonObject)[key];
  return true;
}
