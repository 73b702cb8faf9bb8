const TIME = String.raw`\d\d:\d\d:\d\d`;
const WITH_ZONE = new RegExp(
  String.raw`^[A-Z][a-z]{2,8}, \d\d[ -][A-Z][a-z]{2}[ -](\d\d|\d{4}) ${TIME} GMT$`,
);
const ASCTIME = new RegExp(String.raw`^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d ${TIME} \d{4}$`);

/** The milliseconds that a `Retry-After` header asks for, or `undefined` if it is malformed. */
export function parseRetryAfter(header: string | null | undefined): number | undefined {
  const text = header?.trim() ?? '';
  if (/^\d+$/.test(text)) return Number(text) * 1000;
  // Date.parse alone would find a date in "-1" or "1.5", and read asctime as local time.
  const date = ASCTIME.test(text) ? `${text} GMT` : WITH_ZONE.test(text) ? text : '';
  const time = Date.parse(date);
  return Number.isNaN(time) ? undefined : Math.max(0, time - Date.now());
}
