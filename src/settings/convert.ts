import * as z from 'zod';
import { definitionOf, innerOf, isAnyJson } from './introspect.js';
import { fromJson } from './json.js';
import {
  Mismatch,
  refuseAmbiguous,
  toBigInt,
  toBoolean,
  toChoice,
  toDate,
  toNumber,
} from './scalars.js';
import type { Schema } from './schemas.js';

export const LIST_FORMS = 'a list separated by commas, or a JSON array';

/**
 * Turns text into the input that `schema` takes, or throws a `Mismatch`. With `anyCase`, `INFO`
 * spells the member `info`.
 */
export function convert(schema: Schema, text: string, anyCase = true): unknown {
  const def = definitionOf(schema);
  const trimmed = text.trim();
  switch (def.type) {
    case 'number':
      return toNumber(trimmed);
    case 'bigint':
      return toBigInt(trimmed);
    case 'boolean':
      return toBoolean(trimmed);
    case 'date':
      return toDate(trimmed);
    case 'enum':
    case 'literal':
    case 'null':
      return toChoice(text, [...(schema._zod.values ?? [])], anyCase);
    case 'array':
      return toList(schema, trimmed, anyCase, () => def.element);
    case 'tuple':
      return toList(schema, trimmed, anyCase, (index) => def.items[index] ?? def.rest);
    case 'set': {
      const items = toList(schema, trimmed, anyCase, () => def.valueType);
      return Array.isArray(items) ? new Set(items) : items;
    }
    case 'object':
    case 'record':
    case 'map':
      return fromJson(schema, trimmed, 'a JSON object');
    case 'union':
      return isAnyJson(schema)
        ? fromJson(schema, trimmed, 'JSON')
        : toOption(def.options, text, anyCase);
    case 'intersection':
      return convert(def.left, text, anyCase);
    case 'nullable':
      if (trimmed === 'null' || (anyCase && /^null$/i.test(trimmed)))
        return orNull(def.innerType, text);
      return convert(def.innerType, text, anyCase);
    case 'catch': {
      const input = tryConvert(def.innerType, text, anyCase);
      if (!(input instanceof Mismatch)) return input;
      // z.coerce would accept the text, so that `flase` gave true and not the fallback.
      if (z.safeParse(def.innerType, text).success) throw input;
      return text;
    }
  }
  const inner = innerOf(schema);
  return inner ? convert(inner, text, anyCase) : text;
}

function tryConvert(schema: Schema, text: string, anyCase: boolean): unknown {
  try {
    return convert(schema, text, anyCase);
  } catch (error) {
    if (error instanceof Mismatch) return error;
    throw error;
  }
}

/** `null` is text wherever it is valid as text. */
function orNull(schema: Schema, text: string): unknown {
  const input = tryConvert(schema, text, false);
  return typeof input === 'string' && z.safeParse(schema, input).success ? input : null;
}

function toList(
  schema: Schema,
  text: string,
  anyCase: boolean,
  itemAt: (index: number) => Schema | null,
): unknown {
  // An IPv6 address also starts with a bracket: [::1]:6379.
  const isJson = text.startsWith('[') && !/^\[[\da-f]*:/i.test(text);
  if (isJson || text.startsWith('{')) return fromJson(schema, text, LIST_FORMS);
  const items = text.split(',').map((item) => item.trim());
  if (items.at(-1) === '') items.pop();
  return items.map((item, index) => {
    const itemSchema = itemAt(index);
    if (item === '') throw new Mismatch(`a value as item ${index + 1} of the list`);
    const input = itemSchema ? tryConvert(itemSchema, item, anyCase) : item;
    if (input instanceof Mismatch) {
      throw new Mismatch(`item ${index + 1} of the list to be ${input.expected}`);
    }
    return input;
  });
}

/** The first option that accepts the text wins, as in zod itself. Another letter case comes last. */
function toOption(options: readonly Schema[], text: string, anyCase: boolean): unknown {
  const tried: unknown[] = [];
  for (const option of options) {
    const input = tryConvert(option, text, false);
    if (accepts(option, input)) return input;
    tried.push(anyCase && input instanceof Mismatch ? tryConvert(option, text, true) : input);
  }
  const respelled = tried.filter((input, index) => accepts(options[index] as Schema, input));
  if (respelled.every((input) => typeof input === 'string')) refuseAmbiguous(respelled);
  // An input that no option accepts is left for zod to explain.
  const inputs = [...respelled, ...tried.filter((input) => !(input instanceof Mismatch))];
  if (inputs.length > 0) return inputs[0];
  const expected = new Set(tried.map((mismatch) => (mismatch as Mismatch).expected));
  throw new Mismatch([...expected].join(', or '));
}

function accepts(schema: Schema, input: unknown): boolean {
  return !(input instanceof Mismatch) && z.safeParse(schema, input).success;
}
