// Dates as PostgreSQL reads and prints them. A column without a zone ignores the offset of a text.
import { dateWriting } from '../../core/date-writing.js';

const DAY = 86_400_000;
const DATE_TIME =
  /^(\d{4,7})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;
const HAS_OFFSET = /:[\d.]+[+-]/;
const INFINITIES = new Map([
  ['infinity', Infinity],
  ['-infinity', -Infinity],
]);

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

/** `pg` writes local time unless it was told otherwise. */
const isLocal = (zone: Zone) => zone === 'local' && !dateWriting.isUtc();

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

/**
 * Takes a time without an offset as UTC. Gives `undefined` for another format or an impossible day,
 * and a number for infinity, as `pg` does.
 */
export function parseDate(text: string): Date | number | undefined {
  const parts = DATE_TIME.exec(text);
  if (!parts) return INFINITIES.get(text);
  const at = (index: number) => Number(parts[index] ?? 0);
  const date = new Date(0);
  date.setUTCFullYear(parts[12] ? 1 - at(1) : at(1), at(2) - 1, at(3));
  if (at(1) === 0 || date.getUTCMonth() !== at(2) - 1) return undefined;
  const offset = ((at(9) * 60 + at(10)) * 60 + at(11)) * (parts[8] === '-' ? -1 : 1);
  const milliseconds = Number((parts[7] ?? '').padEnd(3, '0').slice(0, 3));
  date.setUTCHours(at(4), at(5), at(6) - offset, milliseconds);
  return date;
}

/** Like `parseDate`, for a time without an offset that is in `zone`. */
export function readDate(text: string, zone: Zone): Date | number | undefined {
  const clock = parseDate(text);
  if (!isLocal(zone) || typeof clock !== 'object' || HAS_OFFSET.test(text)) return clock;
  // Without an offset, the engine reads it as local time.
  return new Date(clock.toISOString().slice(0, -1));
}
