import { findHeader, findHeaders, type RawHeaders } from '../response/raw-headers.js';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const MONTH = `(?<month>${MONTHS.join('|')})`;
const TIME = String.raw`(?<hour>[01]\d|2[0-3]):(?<minute>[0-5]\d):(?<second>[0-5]\d|60)`;
/** The three forms of RFC 9110, section 5.6.7. Date.parse would find a date in "-1" or "1.5" too. */
const DATE_FORMS = [
  String.raw`^[A-Z][a-z]{2,8}, (?<day>\d\d?)[ -]${MONTH}[ -](?<year>\d\d|\d{4}) ${TIME} GMT$`,
  String.raw`^[A-Z][a-z]{2} ${MONTH} (?<day>[ \d]\d) ${TIME} (?<year>\d{4})$`,
].map((form) => new RegExp(form));

/** `Date` is cut to whole seconds and takes time to arrive, so less than this is no clock error. */
const LEAST_SKEW = 2000;

/** The milliseconds that a response's `Retry-After` asks for, if it has a valid one. */
export function retryAfterOf(headers: RawHeaders): number | undefined {
  const waits = findHeaders(headers, 'retry-after').flatMap((header) => {
    const text = header.trim();
    if (/^\d+$/.test(text)) return Number(text) * 1000;
    const time = parseDate(text);
    return time === undefined ? [] : Math.max(0, time - serverTime(headers));
  });
  // A gateway may add its own to the server's.
  return waits.length > 0 ? Math.max(...waits) : undefined;
}

/** A date in `Retry-After` is meant by the server's clock. */
function serverTime(headers: RawHeaders): number {
  const ours = Date.now();
  const theirs = parseDate(findHeader(headers, 'date')?.trim() ?? '') ?? ours;
  return Math.abs(theirs - ours) > LEAST_SKEW ? theirs : ours;
}

function parseDate(text: string): number | undefined {
  const fields = DATE_FORMS.map((form) => form.exec(text)?.groups).find(Boolean);
  if (!fields) return undefined;
  const { year = '', month = '', day, hour, minute, second } = fields;
  const midnight = Date.UTC(fullYear(year), MONTHS.indexOf(month), Number(day));
  if (new Date(midnight).getUTCDate() !== Number(day)) return undefined;
  return midnight + ((Number(hour) * 60 + Number(minute)) * 60 + Number(second)) * 1000;
}

/** Two digits name the latest such year that is at most 50 years ahead. */
function fullYear(digits: string): number {
  if (digits.length === 4) return Number(digits);
  const latest = new Date().getUTCFullYear() + 50;
  return latest - ((latest - Number(digits)) % 100);
}
