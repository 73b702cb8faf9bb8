import * as z from 'zod';
import { isPlainObject } from '../core/prototype.js';
import { definitionOf, innerOf, isAnyJson } from './introspect.js';
import { exact, inOtherCase, Mismatch, toBigInt, toBoolean, toDate, toNumber } from './scalars.js';
import type { Schema } from './schemas.js';

/** Reads JSON, and restores the types that `schema` wants and JSON lacks. */
export function fromJson(schema: Schema, text: string, expected: string): unknown {
  return restore(schema, parse(text, expected));
}

function parse(text: string, expected: string): unknown {
  try {
    return JSON.parse(text, (key, value) => {
      // zod would drop it in silence.
      if (key === '__proto__') throw new Mismatch('JSON without a key named __proto__');
      return typeof value === 'number' ? exact(value) : value;
    });
  } catch (error) {
    // The parser's own message quotes the text.
    throw error instanceof Mismatch ? error : new Mismatch(expected);
  }
}

function restore(schema: Schema | null | undefined, value: unknown): unknown {
  if (!schema || value === null) return value;
  const def = definitionOf(schema);
  if (def.type === 'bigint' && typeof value !== 'object') return toBigInt(String(value));
  if (typeof value === 'string') {
    if (def.type === 'date') return toDate(value);
    if ((def.type === 'enum' || def.type === 'literal') && !schema._zod.values?.has(value)) {
      return inOtherCase(value, [...(schema._zod.values ?? [])]) ?? value;
    }
    // z.coerce alone reads "false" as true, and "" as 0.
    if (def.type === 'boolean' && def.coerce) return toBoolean(value.trim());
    if (def.type === 'number' && def.coerce) return toNumber(value.trim());
  }
  if (def.type === 'union' && !isAnyJson(schema)) return restoreOption(def.options, value);
  if (Array.isArray(value)) {
    if (def.type === 'array') return value.map((item) => restore(def.element, item));
    if (def.type === 'set') return new Set(value.map((item) => restore(def.valueType, item)));
    if (def.type === 'tuple') {
      return value.map((item, at) => restore(def.items[at] ?? def.rest, item));
    }
  }
  if (isPlainObject(value)) {
    const entries = (schemaOf: (key: string) => Schema | undefined) =>
      Object.entries(value).map(([key, item]) => [key, restore(schemaOf(key), item)] as const);
    if (def.type === 'map') return new Map(entries(() => def.valueType));
    if (def.type === 'record') return Object.fromEntries(entries(() => def.valueType));
    if (def.type === 'object') {
      const { shape, catchall } = def;
      return Object.fromEntries(
        entries((key) => (Object.hasOwn(shape, key) ? shape[key] : catchall)),
      );
    }
  }
  return restore(innerOf(schema), value);
}

/** JSON that an option accepts as it is stays as it is. */
function restoreOption(options: readonly Schema[], value: unknown): unknown {
  if (options.some((option) => z.safeParse(option, value).success)) return value;
  for (const option of options) {
    try {
      const input = restore(option, value);
      if (z.safeParse(option, input).success) return input;
    } catch (error) {
      if (!(error instanceof Mismatch)) throw error;
    }
  }
  return value;
}
