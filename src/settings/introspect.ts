import type * as z from 'zod';
import { isSecret, type Schema } from './schemas.js';

export type Definition = z.core.$ZodTypes['_zod']['def'];

const CONTAINERS = ['array', 'set', 'tuple', 'object', 'record', 'map', 'date'];

export function definitionOf(schema: Schema): Definition {
  return schema._zod.def as Definition;
}

/** The schema that first sees the input, if `schema` only wraps it. */
export function innerOf(schema: Schema): Schema | undefined {
  const def = definitionOf(schema);
  if (def.type === 'pipe') return def.in;
  if (def.type === 'lazy') return def.getter();
  return 'innerType' in def ? def.innerType : undefined;
}

/** `schema` and what it wraps, from the outside in. */
export function layersOf(schema: Schema): Schema[] {
  const inner = innerOf(schema);
  return inner ? [schema, ...layersOf(inner)] : [schema];
}

/** `schema` and every schema anywhere inside it. */
export function partsOf(schema: Schema): Schema[] {
  const parts = new Set([schema]);
  const getters = new Set<unknown>();
  for (const part of parts) {
    const def = definitionOf(part);
    // A recursive schema may build new parts at each call of its getter, hence also the limit.
    if (def.type === 'lazy' && !getters.has(def.getter)) {
      getters.add(def.getter);
      parts.add(def.getter());
    }
    const descriptors = Object.getOwnPropertyDescriptors(def);
    const members = def.type === 'object' ? [...Object.values(def.shape), def.catchall] : [];
    // Only data properties: reading `defaultValue` would run the user's factory.
    for (const child of [...members, ...Object.values(descriptors).flatMap(({ value }) => value)]) {
      if (child?._zod?.def?.type && parts.size < 10_000) parts.add(child);
    }
  }
  return [...parts];
}

export function holdsSecret(schema: Schema): boolean {
  return partsOf(schema).some(isSecret);
}

/** What to validate when the variable is not set, or `undefined` if it must be set. */
export function inputWhenUnset(schema: Schema): { input: null | undefined } | undefined {
  const def = definitionOf(schema);
  switch (def.type) {
    case 'default':
    case 'prefault':
    case 'optional':
    case 'catch':
    case 'any':
    case 'unknown':
    case 'transform':
      return { input: undefined };
    case 'nullable':
      return inputWhenUnset(def.innerType) ?? { input: null };
    case 'union':
      return def.options.map(inputWhenUnset).find(Boolean);
  }
  const inner = innerOf(schema);
  if (inner) return inputWhenUnset(inner);
  if (schema._zod.values?.has(undefined)) return { input: undefined };
  return schema._zod.values?.has(null) ? { input: null } : undefined;
}

/** Whether the output can be a container. What a transform gives shows only when it has run. */
export function givesContainer(schema: Schema): boolean {
  const def = definitionOf(schema);
  if (def.type === 'union') return def.options.some(givesContainer);
  if (def.type === 'intersection') return givesContainer(def.left);
  if (def.type === 'pipe' && !isSecret(schema)) return givesContainer(def.out);
  const inner = innerOf(schema);
  return inner ? givesContainer(inner) : CONTAINERS.includes(def.type);
}

/** Whether this is the union inside `z.json()`, whose first option would take any text as it is. */
export function isAnyJson(schema: Schema): boolean {
  const def = definitionOf(schema);
  const types = def.type === 'union' ? def.options.map((option) => definitionOf(option).type) : [];
  return types.join() === 'string,number,boolean,null,array,record';
}
