import * as z from 'zod';
import type { Role } from './container-run.js';

export type Schema = z.core.$ZodType;

/** The parts of a container's definition that check its items. */
export const ITEMS: Readonly<Record<string, Readonly<Record<string, Role>>>> = {
  array: { element: 'repeated' },
  tuple: { items: 'field', rest: 'repeated' },
  object: { shape: 'field', catchall: 'repeated' },
  record: { keyType: 'key', valueType: 'repeated' },
  map: { keyType: 'repeated', valueType: 'repeated' },
  set: { valueType: 'repeated' },
};

/** The parts of any other definition, which check the same value. */
export const WRAPPED = ['innerType', 'in', 'out', 'left', 'right', 'options'];

/** A schema like `schema`, with some fields of its definition replaced. */
export function copyWith(schema: Schema, changes: object): Schema {
  // Descriptors, since a default value is a getter that may give a new one each time.
  const fields = Object.assign(
    {},
    ...[schema._zod.def, changes].map(Object.getOwnPropertyDescriptors),
  );
  return z.core.clone(schema, Object.defineProperties({}, fields) as never, { parent: true });
}

export function isScalar({ _zod: { def } }: Schema): boolean {
  if (ITEMS[def.type] || def.type === 'lazy') return false;
  return WRAPPED.every((name) => partsAt(def, name).every(isScalar));
}

export function isListOfScalars({ _zod: { def } }: Schema): boolean {
  return def.type === 'array' && partsAt(def, 'element').every(isScalar);
}

export function partsAt(def: object, name: string): Schema[] {
  const given = Reflect.get(def, name);
  const parts = name === 'shape' ? Object.values(given) : [given].flat();
  return parts.filter(isSchema);
}

export function mapParts(def: object, name: string, change: (part: Schema) => Schema): unknown {
  const given = Reflect.get(def, name);
  const each = (part: unknown) => (isSchema(part) ? change(part) : part);
  if (name !== 'shape') return Array.isArray(given) ? given.map(each) : each(given);
  return Object.fromEntries(Reflect.ownKeys(given).map((key) => [key, each(given[key])]));
}

const isSchema = (part: unknown): part is Schema => typeof Object(part)._zod?.run === 'function';
