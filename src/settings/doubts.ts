import type { Reading, Written } from './check.js';
import { entriesOf } from './masked-view.js';
import { Secret } from './secret.js';
import { strayEscape, strayQuote } from './stray-marks.js';
import { strayComment, strayReference, straySpace } from './stray-text.js';

const CHECKS = [strayReference, strayComment, strayQuote, strayEscape, straySpace];

/**
 * Why a value is probably not what its writer meant. `result` is what the schema made of it, if it
 * was valid: a schema that trims or parses the text may have removed the fault.
 */
export function doubtAbout(
  written: Written,
  reading: Reading,
  result?: { value: unknown },
): string | undefined {
  if (written.doubted) return undefined;
  const value = result?.value instanceof Secret ? result.value.reveal() : result?.value;
  const isList = Array.isArray(value) || value instanceof Set;
  // JSON has quotes, escapes and spaces of its own.
  for (const check of isJson(written.text) ? [strayReference] : CHECKS) {
    const [mark, message] = check(written, reading, isList) ?? [];
    if (mark !== undefined && (!result || mark === '' || mayHold(value, mark))) return message;
  }
  return undefined;
}

function isJson(text: string): boolean {
  try {
    return /^\s*[[{]/.test(text) && Boolean(JSON.parse(text));
  } catch {
    return false;
  }
}

function mayHold(value: unknown, mark: string, seen = new Set<unknown>()): boolean {
  if (value instanceof Secret) return mayHold(value.reveal(), mark, seen);
  if (typeof value === 'string') return value.includes(mark);
  if (Object(value) !== value || value instanceof Date || seen.has(value)) return false;
  seen.add(value);
  // What a Buffer or another class made of the text cannot be seen.
  return entriesOf(value)?.some(([, item]) => mayHold(item, mark, seen)) ?? true;
}
