import { parseDuration } from '../core/duration.js';

export const DURATION_FORMS = 'milliseconds, or a duration such as 250ms, 30s, 10m, 2h or 7d';

/** Why a value is not a duration. None of these quotes it. */
export const DURATION_REFUSALS = {
  unknown: `expected ${DURATION_FORMS}`,
  capitalM: 'a capital M can mean minutes or months; write m for minutes, or d for days',
  calendar: 'months and years have no fixed length; write days, such as 30d',
  lastUnit: 'the last number has no unit; write it as in 1h30m',
  clock: 'a time with one colon can mean hours or minutes; write it as 1h30m or 1m30s',
  order: 'write each unit once, from the largest to the smallest, as in 1h30m',
} as const;

type Refusal = keyof typeof DURATION_REFUSALS;
type Part = readonly [amount: string, unit: string];

const LONGEST_TEXT = 200;
const UNITS: readonly (readonly [spellings: RegExp, milliseconds: number])[] = [
  [/^(?:ms|msecs?|millis|milliseconds?)$/i, 1],
  [/^(?:s|secs?|seconds?)$/i, 1000],
  [/^(?:m|mins?|minutes?)$/i, 60_000],
  [/^(?:h|hrs?|hours?)$/i, 3_600_000],
  [/^(?:d|days?)$/i, 86_400_000],
  [/^(?:w|wks?|weeks?)$/i, 604_800_000],
];
const CALENDAR_UNIT = /^(?:mos?|mons?|months?|y|yrs?|years?)$/i;
const PART = /(\d+(?:\.\d+)?|\.\d+)\s*(?:([a-z]+)(?:,?\s*(?:and\s+)?(?=[\d.])|$)|$)/giy;
const CLOCK = /^(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$/;
const ISO_8601 = new RegExp(
  '^P(?!$)#Y#M#W#D(?:T(?!$)#H#M#S)?$'.replace(/#(\w)/g, String.raw`(?:(\d+(?:[.,]\d+)?)$1)?`),
  'i',
);

/** Milliseconds, from any spelling that has one meaning: `1m30s`, `5 min`, `PT5M`, `01:30:00`. */
export function readDuration(value: unknown): number | Refusal {
  const total = typeof value === 'string' ? totalOf(value.trim()) : value;
  if (typeof total === 'string') return total as Refusal;
  return parseDuration(total) ?? 'unknown';
}

function totalOf(text: string): number | Refusal {
  if (text.length > LONGEST_TEXT) return 'unknown';
  if (/^\d+:\d\d$/.test(text)) return 'clock';
  const parts =
    groupsOf(ISO_8601, text, ['y', 'mo', 'w', 'd', 'h', 'm', 's']) ??
    groupsOf(CLOCK, text, ['h', 'm', 's']) ??
    wordsOf(text);
  if (!parts) return 'unknown';
  // Beside another unit, as in 1H30M, the order shows that M is minutes.
  if (parts.length === 1 && parts[0]?.[1] === 'M') return 'capitalM';
  let total = 0;
  let previous = Infinity;
  for (const [amount, unit] of parts) {
    if (CALENDAR_UNIT.test(unit)) return 'calendar';
    if (unit === '' && parts.length > 1) return 'lastUnit';
    const size = UNITS.find(([spellings]) => spellings.test(unit))?.[1];
    if (size === undefined) return 'unknown';
    if (size >= previous) return 'order';
    total += Number(amount) * size;
    previous = size;
  }
  return total;
}

/** Zeros are left out, since some tools write all fields: `P0Y0M1D`. */
function groupsOf(pattern: RegExp, text: string, units: string[]): Part[] | undefined {
  return pattern
    .exec(text)
    ?.slice(1)
    .map((amount = '0', index): Part => [amount.replace(',', '.'), units[index] as string])
    .filter(([amount]) => Number(amount) > 0);
}

function wordsOf(text: string): Part[] | undefined {
  const matches = [...text.matchAll(PART)];
  if (text === '' || matches.map(([whole]) => whole).join('') !== text) return undefined;
  return matches.map(([, amount = '', unit = '']) => [amount, unit]);
}
