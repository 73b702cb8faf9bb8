import { types } from 'node:util';

/** What fills a message's placeholders. `count` also chooses the plural form. */
export type MessageValues = Readonly<
  Record<string, string | number | bigint | boolean | Date | null | undefined>
>;

/** With `syntax: 'i18next'`, a value may be a list, and `formatParams` has options by name. */
export type I18nextValues =
  | Readonly<Record<string, MessageValues[string] | readonly string[]>>
  | (Values & { readonly formatParams: Readonly<Record<string, object>> });

/** What a caller may really pass. */
export type Values = Readonly<Record<string, unknown>>;

const PLACEHOLDER = /\{([\p{L}\p{M}\p{N}_]+)\}/gu;

/** One pass, so that a value is never expanded. A placeholder with no value stays as it is. */
export function fill(text: string, values: Values | undefined): string {
  if (!values || !text.includes('{')) return text;
  return text.replace(PLACEHOLDER, (placeholder, name: string) => {
    return printed(ownValue(values, name)) ?? placeholder;
  });
}

/** `undefined` for a value that has no text. */
export function printed(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  try {
    return types.isDate(value) ? (value.toJSON() ?? String(value)) : String(value);
  } catch {
    // Parsed input can be an object with no `toString`.
    return undefined;
  }
}

export const ownValue = (values: Values | undefined, name: string): unknown =>
  values && Object.hasOwn(values, name) ? values[name] : undefined;

/** A database driver gives a count as text or as a bigint. */
export function countOf(values: Values | undefined): number | undefined {
  const count = ownValue(values, 'count');
  if (typeof count === 'number') return count;
  const isNumeric = typeof count === 'bigint' || (typeof count === 'string' && count.trim());
  return isNumeric ? Number(count) : undefined;
}
