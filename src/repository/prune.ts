import type { z } from 'zod';
import { isRecord } from '../core/options.js';
import { safeParse } from '../validation/bounded/parse.js';
import type { Fields } from './table/layout.js';

/**
 * Drops the fields that `schema` does not name, from what it is given or from what it gave.
 * Zod alone would let a loose object pass them on, and a strict one fail on them.
 */
export function prune(schema: z.core.$ZodType, value: unknown, side: 'in' | 'out'): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const { def } = (schema as z.core.$ZodTypes)._zod;
  const by = (part: z.core.$ZodType | null | undefined, item: unknown) =>
    part ? prune(part, item, side) : item;
  if ('innerType' in def) return by(def.innerType, value);
  switch (def.type) {
    case 'pipe':
      return by(def[side], value);
    case 'lazy':
      return by(def.getter(), value);
    case 'array':
      return Array.isArray(value) ? value.map((item) => by(def.element, item)) : value;
    case 'tuple':
      return Array.isArray(value)
        ? value.map((item, at) => by(def.items[at] ?? def.rest, item))
        : value;
    case 'intersection':
      return merge(by(def.left, value), by(def.right, value));
    case 'union':
      // Only an input can tell which option it belongs to.
      for (const option of side === 'in' ? def.options : []) {
        const pruned = by(option, value);
        if (safeParse(option, pruned).success) return pruned;
      }
      return value;
  }
  if (!isRecord(value)) return value;
  if (def.type === 'record') {
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [key, by(def.valueType, item)]),
    );
  }
  if (def.type !== 'object') return value;
  const kept: Fields = {};
  for (const [name, field] of Object.entries(def.shape)) {
    if (Object.hasOwn(value, name)) kept[name] = by(field, value[name]);
  }
  return kept;
}

/** Joins two prunings of one value. */
function merge(left: unknown, right: unknown): unknown {
  if (left === right) return left;
  if (Array.isArray(left) && Array.isArray(right)) {
    return left.map((item, at) => merge(item, right[at]));
  }
  if (!isRecord(left) || !isRecord(right)) return left;
  const shared = Object.keys(left).filter((name) => Object.hasOwn(right, name));
  const merged = shared.map((name) => [name, merge(left[name], right[name])]);
  return { ...left, ...right, ...Object.fromEntries(merged) };
}
