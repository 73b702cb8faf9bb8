// Dates as PostgreSQL reads and prints them. A column without a zone ignores the offset of a text.
import pg from 'pg';

const DAY = 86_400_000;
const DATE_TIME =
  /^(\d{4,7})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;

/** The zone of the clock times in a column that stores none. */
export type Zone = 'utc' | 'local';

const pad = (value: number, length = 2) => String(value).padStart(length, '0');

/** To the second, which `getTimezoneOffset()` is not for the years before standard time. */
function localOffset(time: number): number {
  const date = new Date(time);
  const clock = new Date(0);
  clock.setUTCFullYear(date.getFullYear(), date.getMonth(), date.getDate());
  clock.setUTCHours(date.getHours(), date.getMinutes(), date.getSeconds(), date.getMilliseconds());
  return clock.getTime() - time;
}

function fromLocalClock(clock: Date): Date {
  const date = new Date(2000, 0, 1, 12);
  date.setFullYear(clock.getUTCFullYear(), clock.getUTCMonth(), clock.getUTCDate());
  date.setHours(clock.getUTCHours(), clock.getUTCMinutes(), clock.getUTCSeconds());
  date.setMilliseconds(clock.getUTCMilliseconds());
  return date;
}

/** `pg` writes local time unless it was told otherwise. */
const isLocal = (zone: Zone) => zone === 'local' && !pg.defaults.parseInputDatesAsUTC;

function spell(time: number, offset: number, microseconds = ''): string {
  const clock = new Date(time + offset);
  // Past the last Date, which PostgreSQL can still hold.
  if (Number.isNaN(clock.getTime())) return spell(time, 0, microseconds);
  const year = clock.getUTCFullYear();
  const [sign, era] = [offset < 0 ? '-' : '+', year < 1 ? ' BC' : ''];
  const zone = new Date(Math.abs(offset)).toISOString().slice(11, 19);
  const rest = clock.toISOString().slice(-20, -1);
  return `${pad(era ? 1 - year : year, 4)}${rest}${microseconds}${sign}${zone}${era}`;
}

export function dateText(date: Date, zone: Zone): string {
  const time = date.getTime();
  return spell(time, isLocal(zone) ? localOffset(time) : 0);
}

/** The first and the last stored value that are read as `date`, which has no microseconds. */
export type Span = readonly [first: string, last: string];

/** There are two where the clocks went forward, since a skipped time is read as a later one. */
export function spansOf(date: Date | number, zone: Zone): [Span, ...Span[]] {
  if (typeof date === 'number') return [[String(date), String(date)]];
  const time = date.getTime();
  const span = (offset: number): Span => [spell(time, offset), spell(time, offset, '999')];
  if (!isLocal(zone)) return [span(0)];
  const [offset, earlier] = [localOffset(time), localOffset(time - DAY)];
  const wasSkipped = earlier < offset && localOffset(time - (offset - earlier)) === earlier;
  return wasSkipped ? [span(offset), span(earlier)] : [span(offset)];
}

/** Gives `undefined` for another format or an impossible day, and a number for infinity, as `pg` does. */
export function parseDate(text: string, zone: Zone): Date | number | undefined {
  if (/^-?infinity$/.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  const parts = DATE_TIME.exec(text);
  if (!parts) return undefined;
  const at = (index: number) => Number(parts[index] ?? 0);
  const clock = new Date(0);
  clock.setUTCFullYear(parts[12] ? 1 - at(1) : at(1), at(2) - 1, at(3));
  if (at(1) === 0 || clock.getUTCMonth() !== at(2) - 1) return undefined;
  clock.setUTCHours(at(4), at(5), at(6), Number((parts[7] ?? '').padEnd(3, '0').slice(0, 3)));
  if (!parts[8]) return isLocal(zone) ? fromLocalClock(clock) : clock;
  const offset = ((at(9) * 60 + at(10)) * 60 + at(11)) * 1000;
  return new Date(clock.getTime() + (parts[8] === '-' ? offset : -offset));
}
