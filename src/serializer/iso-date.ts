// The engine parses and prints a Date two to four times slower than this, and rows are full of them.

import { digitAt, pairAt } from '../core/digits.js';

const DAY = 86_400_000;
const AS_WRITTEN =
  /^\d{4}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;
const DAYS_BEFORE_MONTH = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334];
const DAYS_BEFORE_1970 = 719_527;
const YEAR_10000 = firstDayOf(10_000, 1) * DAY;
const PAIRS = Array.from({ length: 100 }, (_, value) => `${value}`.padStart(2, '0'));

/** The same as `new Date(text)`. */
export function parseDate(text: string): Date {
  if (!AS_WRITTEN.test(text)) return new Date(text);
  const year = pairAt(text, 0) * 100 + pairAt(text, 2);
  const day = firstDayOf(year, pairAt(text, 5)) + pairAt(text, 8) - 1;
  const seconds = (pairAt(text, 11) * 60 + pairAt(text, 14)) * 60 + pairAt(text, 17);
  const milliseconds = pairAt(text, 20) * 10 + digitAt(text, 22);
  return new Date(day * DAY + seconds * 1000 + milliseconds);
}

/** The same as `date.toISOString()`. */
export function formatDate(date: Date): string {
  const time = date.getTime();
  if (!(time >= 0 && time < YEAR_10000)) return date.toISOString();
  const day = Math.floor(time / DAY);
  let year = 1971 + Math.floor(day / 365.2425);
  while (firstDayOf(year, 1) > day) year--;
  let month = Math.min(Math.floor((day - firstDayOf(year, 1)) / 29) + 1, 12);
  while (firstDayOf(year, month) > day) month--;
  const milliseconds = time - day * DAY;
  const pair = (unit: number, count: number) => PAIRS[Math.floor(milliseconds / unit) % count];
  const clock = `${pair(3_600_000, 24)}:${pair(60_000, 60)}:${pair(1000, 60)}.${pair(10, 100)}`;
  return `${year}-${PAIRS[month]}-${PAIRS[day - firstDayOf(year, month) + 1]}T${clock}${milliseconds % 10}Z`;
}

/** Counted from 1 January 1970. */
function firstDayOf(year: number, month: number): number {
  const through = month > 2 ? year : year - 1;
  const leapDays = Math.floor(through / 4) - Math.floor(through / 100) + Math.floor(through / 400);
  return year * 365 + leapDays + (DAYS_BEFORE_MONTH[month - 1] as number) - DAYS_BEFORE_1970;
}
