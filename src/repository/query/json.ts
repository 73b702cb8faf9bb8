import { isRecord } from '../../core/options.js';
import { isStorableText } from '../table/families.js';
import type { Fields } from '../table/layout.js';

/** JSON in which a `Date`, or anything else with `toJSON`, differs from the text that it becomes. */
export function fingerprint(value: unknown): string {
  return JSON.stringify(value, function (this: Fields, key, part: unknown) {
    return Object.is(this[key], part) ? part : `\0${JSON.stringify(part)}`;
  });
}

/** The JSON for `value`, or `undefined` where a part of it would be lost or refused. */
export function jsonText(value: unknown, undefinedFields: 'drop' | 'refuse'): string | undefined {
  let intact = true;
  try {
    const text = JSON.stringify(value, function (this: unknown, key, part: unknown) {
      const isDropped = part === undefined && undefinedFields === 'drop' && !Array.isArray(this);
      intact &&= isStorableText(key) && (isDropped || isJsonPart(part));
      return part;
    });
    return intact ? text : undefined;
  } catch {
    // A cycle or a bigint.
    return undefined;
  }
}

function isJsonPart(part: unknown): boolean {
  if (typeof part === 'string') return isStorableText(part);
  if (typeof part === 'number') return Number.isFinite(part);
  if (typeof part === 'object') return part === null || Array.isArray(part) || isRecord(part);
  return typeof part === 'boolean';
}
