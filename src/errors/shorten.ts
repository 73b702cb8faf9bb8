/** Cuts text to `max` UTF-16 units, the ellipsis included, and never inside a surrogate pair. */
export function shorten(text: string, max: number): string {
  if (text.length <= max) return text;
  const splitsPair = (text.codePointAt(max - 2) ?? 0) > 0xffff;
  return `${text.slice(0, max - (splitsPair ? 2 : 1))}…`;
}

/** Rounds the number as it is written, half away from zero. `toFixed` takes 1.005 to 1.00. */
export function round(value: number, decimals: number): number {
  const scaled = shift(Math.abs(value), decimals);
  if (scaled > Number.MAX_SAFE_INTEGER) return value;
  return Math.sign(value) * shift(Math.round(scaled), -decimals) || 0;
}

function shift(value: number, places: number): number {
  const [digits, exponent] = value.toExponential().split('e');
  return Number(`${digits}e${Number(exponent) + places}`);
}
