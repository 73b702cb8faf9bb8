import { types } from 'node:util';
import { refuse, rule } from '../core/options.js';

/** One instant, as the clocks of a zone show it. */
export interface ZonedTime {
  readonly zone: string;
  readonly year: number;
  /** From 1 to 12. */
  readonly month: number;
  readonly day: number;
  /** From 1 for Monday to 7 for Sunday. */
  readonly weekday: number;
  readonly hour: number;
  readonly minute: number;
  readonly second: number;
  readonly millisecond: number;
  /** Positive east of Greenwich, unlike `getTimezoneOffset()`. */
  readonly offsetMinutes: number;
  readonly epochMilliseconds: number;
  /** Such as `2026-07-01T14:00:00.000+02:00`. `new Date(iso)` is the same instant. */
  readonly iso: string;
}

const OFFSET = /GMT([+\u2212-])(\d\d):(\d\d)/;
/** A day short of what a Date can hold, which leaves room for any offset. */
const FURTHEST = 8.64e15 - 86_400_000;

/** Making a format costs far more than using it. There are only some hundreds of zones. */
const formats = new Map<string, Intl.DateTimeFormat>();

/** The current time in an IANA zone such as `'Europe/Berlin'`. Default: UTC. */
export function now(zone = 'UTC'): ZonedTime {
  return inZone(Date.now(), zone);
}

/** The local time in an IANA zone at `instant`, which is a date or milliseconds since 1970. */
export function inZone(instant: Date | number, zone: string): ZonedTime {
  const given = types.isDate(instant) ? instant.getTime() : instant;
  if (typeof given !== 'number' || !(Math.abs(given) <= FURTHEST)) {
    refuse('instant', 'a valid date or milliseconds since 1970', given);
  }
  const epochMilliseconds = Math.trunc(given);
  const [, sign = '+', hours = '00', minutes = '00'] =
    OFFSET.exec(formatFor(zone).format(epochMilliseconds)) ?? [];
  const distance = Number(hours) * 60 + Number(minutes);
  const offsetMinutes = sign === '+' ? distance : 0 - distance;
  const clock = new Date(epochMilliseconds + offsetMinutes * 60_000);
  const offset = distance === 0 ? 'Z' : `${sign === '+' ? '+' : '-'}${hours}:${minutes}`;
  return Object.freeze({
    zone,
    year: clock.getUTCFullYear(),
    month: clock.getUTCMonth() + 1,
    day: clock.getUTCDate(),
    weekday: clock.getUTCDay() || 7,
    hour: clock.getUTCHours(),
    minute: clock.getUTCMinutes(),
    second: clock.getUTCSeconds(),
    millisecond: clock.getUTCMilliseconds(),
    offsetMinutes,
    epochMilliseconds,
    iso: clock.toISOString().replace('Z', offset),
  });
}

function formatFor(zone: string): Intl.DateTimeFormat {
  const key = rule.text(zone, 'zone').toLowerCase();
  let format = formats.get(key);
  try {
    format ??= new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
  } catch {
    refuse('zone', "a known IANA zone such as 'Europe/Berlin'", zone);
  }
  formats.set(key, format);
  return format;
}
