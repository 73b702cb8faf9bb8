import { digitAt, pairAt } from '../../core/digits.js';

const USUAL = /^[1-9]\d{3}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d+)?[+-]\d\d(?::\d\d)?$/;
const FRACTION_AT = 20;

/** Reads the usual form of PostgreSQL's `timestamptz` several times faster than pg, and no other. */
export function parseUsualTimestamp(text: string): Date | undefined {
  if (!USUAL.test(text)) return undefined;
  const hasMinutes = text[text.length - 3] === ':';
  const signAt = text.length - (hasMinutes ? 6 : 3);
  const ahead = pairAt(text, signAt + 1) * 60 + (hasMinutes ? pairAt(text, signAt + 4) : 0);
  let milliseconds = 0;
  for (let at = FRACTION_AT; at < FRACTION_AT + 3; at++) {
    milliseconds = milliseconds * 10 + (at < signAt ? digitAt(text, at) : 0);
  }
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const minutes = pairAt(text, 14) + (text[signAt] === '-' ? ahead : -ahead);
  return new Date(
    Date.UTC(
      year,
      pairAt(text, 5) - 1,
      pairAt(text, 8),
      pairAt(text, 11),
      minutes,
      pairAt(text, 17),
      milliseconds,
    ),
  );
}
