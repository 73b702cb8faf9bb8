import { configuredMap, englishMap, type ZodFields, zodText } from './zod-locales.js';

/** A value of each type that zod names in a message, the likeliest first. */
const STAND_INS: readonly unknown[] = [
  ...[undefined, '', 0, null, true, [], {}, Number.NaN, Infinity, -Infinity, 0n],
  ...[new Date(0), new Map(), new Set(), Symbol(), () => {}],
];

/**
 * The fields to word `issue` from in another language, or `undefined` if its message is the schema
 * author's. A finished issue does not say which it is, so this asks what zod would have written.
 * It has lost its input too, of which a message needs only the type.
 */
export function builtInFields(issue: ZodFields): ZodFields | undefined {
  const { message, path, input, errors, issues, key, ...fields } = issue;
  if (typeof fields.code !== 'string') return undefined;
  const maps = [...new Set([configuredMap(), englishMap()])];
  const isWordedFrom = (standIn: unknown) =>
    maps.some((map) => zodText(map, { ...fields, input: standIn }) === message);
  if (fields.code !== 'invalid_type') return isWordedFrom(undefined) ? fields : undefined;

  const index = STAND_INS.findIndex(isWordedFrom);
  if (index !== -1) return { ...fields, input: STAND_INS[index] };
  // zod prints `constructor.name`, which in a parsed query string is the client's to choose.
  const name = /, received (.*)$/s.exec(String(message))?.[1];
  const instance = Object.create({ constructor: { name } });
  return name !== undefined && isWordedFrom(instance) ? { ...fields, input: {} } : undefined;
}
