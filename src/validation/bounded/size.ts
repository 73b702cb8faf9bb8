/** A schema may split or parse a text into many values. */
const CHARACTERS_PER_VALUE = 10;
/** Each issue holds its whole path, so deep input is as costly as large input. */
const DEEPEST = 16;

/** About how many values `value` holds. Counting stops once it has passed `most`. */
export function sizeOf(value: unknown, most: number): number {
  try {
    return count(value, most, 0);
  } catch {
    // A getter threw. It is zod's to report, if the schema reads that field.
    return Infinity;
  }
}

function count(value: unknown, most: number, depth: number): number {
  if (typeof value === 'string') return 1 + value.length / CHARACTERS_PER_VALUE;
  if (typeof value !== 'object' || value === null) return 1;
  if (depth > DEEPEST) return Infinity;
  if (ArrayBuffer.isView(value)) return 1 + value.byteLength / CHARACTERS_PER_VALUE;
  let size = 1;
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) {
    for (const item of value) {
      size += count(item, most - size, depth + 1);
      if (size > most) break;
    }
    return size;
  }
  for (const key in value) {
    size += count((value as Record<string, unknown>)[key], most - size, depth + 1);
    if (size > most) break;
  }
  return size;
}
