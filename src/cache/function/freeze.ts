import { isPlainObject } from '../../core/prototype.js';

/**
 * Freezes the plain objects and arrays in a decoded value. False when it also holds something that
 * freezing cannot protect, such as a Date, a Map or bytes: callers must not share that value.
 */
export function freezeDeeply(value: unknown, seen = new Set<object>()): boolean {
  if (typeof value !== 'object' || value === null || seen.has(value)) return true;
  if (ArrayBuffer.isView(value)) return false;
  seen.add(value);
  const plain = isPlainObject(value) || Array.isArray(value);
  if (plain) Object.freeze(value);

  let shareable = plain;
  const isCollection = value instanceof Map || value instanceof Set;
  for (const child of isCollection ? value.values() : plain ? Object.values(value) : []) {
    if (!freezeDeeply(child, seen)) shareable = false;
  }
  return shareable;
}
