import { types } from 'node:util';

/** What fills a message's placeholders. `count` also chooses the plural form. */
export type MessageValues = Readonly<
  Record<string, string | number | bigint | boolean | Date | null | undefined>
>;

const PLACEHOLDER = /\{([\p{L}\p{M}\p{N}_]+)\}/gu;

/** One pass, so that a value is never expanded. A placeholder with no value stays as it is. */
export function fill(text: string, values: MessageValues | undefined): string {
  if (!values || !text.includes('{')) return text;
  return text.replace(PLACEHOLDER, (placeholder, name: string) => {
    const value = Object.hasOwn(values, name) ? values[name] : undefined;
    if (value === undefined || value === null) return placeholder;
    try {
      return types.isDate(value) ? (value.toJSON() ?? String(value)) : String(value);
    } catch {
      // Parsed input can be an object with no `toString`.
      return placeholder;
    }
  });
}

/** A database driver gives a count as text or as a bigint. */
export function countOf(values: MessageValues | undefined): number | undefined {
  const count = values && Object.hasOwn(values, 'count') ? values.count : undefined;
  if (typeof count === 'number') return count;
  const isNumeric = typeof count === 'bigint' || (typeof count === 'string' && count.trim());
  return isNumeric ? Number(count) : undefined;
}
