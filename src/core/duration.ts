import { describeValue, OptionError } from './errors.js';

const MILLISECONDS_PER = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 } as const;
const DURATION_TEXT = /^(\d+(?:\.\d+)?|\.\d+)(ms|s|m|h|d)$/;

type Unit = keyof typeof MILLISECONDS_PER;

/** Milliseconds, or text such as `'250ms'`, `'30s'`, `'10m'`, `'2h'` or `'7d'`. */
export type Duration = number | `${number}${Unit}`;

/** Node fires a timer that is set for longer than this at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Whole milliseconds, or `undefined` for anything but a finite duration of zero or more. */
export function parseDuration(value: unknown): number | undefined {
  const exact = typeof value === 'string' ? parseText(value) : value;
  if (typeof exact !== 'number' || !(exact >= 0 && exact <= Number.MAX_SAFE_INTEGER)) {
    return undefined;
  }
  // Zero often means "off", so a tiny duration must not round down to it.
  return exact === 0 ? 0 : Math.max(1, Math.round(exact));
}

export function toMilliseconds(value: unknown, option: string): number {
  const milliseconds = parseDuration(value);
  if (milliseconds !== undefined) return milliseconds;
  throw new OptionError(
    option,
    `expected milliseconds or text such as '250ms', '30s', '10m', '2h' or '7d', got ${describeValue(value)}`,
  );
}

function parseText(text: string): number | undefined {
  const match = DURATION_TEXT.exec(text);
  return match ? Number(match[1]) * MILLISECONDS_PER[match[2] as Unit] : undefined;
}
