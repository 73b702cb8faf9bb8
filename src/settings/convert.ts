import * as z from 'zod';
import { definitionOf, innerOf, isAnyJson } from './introspect.js';
import { fromJson } from './json.js';
import { Mismatch, toBigInt, toBoolean, toChoice, toDate, toNumber } from './scalars.js';
import type { Schema } from './schemas.js';

export const LIST_FORMS = 'a list separated by commas, or a JSON array';

/** Turns text into the input that `schema` takes, or throws a `Mismatch`. */
export function convert(schema: Schema, text: string): unknown {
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
      return toChoice(text, [...(schema._zod.values ?? [])]);
    case 'array':
      return toList(schema, trimmed, () => def.element);
    case 'tuple':
      return toList(schema, trimmed, (index) => def.items[index] ?? def.rest);
    case 'set': {
      const items = toList(schema, trimmed, () => def.valueType);
      return Array.isArray(items) ? new Set(items) : items;
    }
    case 'object':
    case 'record':
    case 'map':
      return fromJson(schema, trimmed, 'a JSON object');
    case 'union':
      return isAnyJson(schema) ? fromJson(schema, trimmed, 'JSON') : toOption(def.options, text);
    case 'intersection':
      return convert(def.left, text);
    case 'nullable':
      return trimmed === 'null' ? orNull(def.innerType, text) : convert(def.innerType, text);
    case 'catch': {
      const input = tryConvert(def.innerType, text);
      if (!(input instanceof Mismatch)) return input;
      // z.coerce would accept the text, so that `flase` gave true and not the fallback.
      if (z.safeParse(def.innerType, text).success) throw input;
      return text;
    }
  }
  const inner = innerOf(schema);
  return inner ? convert(inner, text) : text;
}

function tryConvert(schema: Schema, text: string): unknown {
  try {
    return convert(schema, text);
  } catch (error) {
    if (error instanceof Mismatch) return error;
    throw error;
  }
}

/** `null` is text wherever it is valid as text. */
function orNull(schema: Schema, text: string): unknown {
  const input = tryConvert(schema, text);
  return input === text && z.safeParse(schema, input).success ? text : null;
}

function toList(schema: Schema, text: string, itemAt: (index: number) => Schema | null): unknown {
  // An IPv6 address also starts with a bracket: [::1]:6379.
  const isJson = text.startsWith('[') && !/^\[[\da-f]*:/i.test(text);
  if (isJson || text.startsWith('{')) return fromJson(schema, text, LIST_FORMS);
  const items = text.split(',').map((item) => item.trim());
  if (items.at(-1) === '') items.pop();
  return items.map((item, index) => {
    const itemSchema = itemAt(index);
    if (item === '') throw new Mismatch(`a value as item ${index + 1} of the list`);
    const input = itemSchema ? tryConvert(itemSchema, item) : item;
    if (input instanceof Mismatch) {
      throw new Mismatch(`item ${index + 1} of the list to be ${input.expected}`);
    }
    return input;
  });
}

/** The first option that accepts the text wins, as in zod itself. */
function toOption(options: readonly Schema[], text: string): unknown {
  const expected = new Set<string>();
  const refused: unknown[] = [];
  for (const option of options) {
    const input = tryConvert(option, text);
    if (input instanceof Mismatch) expected.add(input.expected);
    else if (z.safeParse(option, input).success) return input;
    else refused.push(input);
  }
  if (refused.length > 0) return refused[0];
  throw new Mismatch([...expected].join(', or '));
}
