import { REDACTED, redactText } from '../../log/secrets.js';

// Repeats that could backtrack are bounded, so that a long text stays cheap.

/** All that comes before a password: in CREATE ROLE, a user mapping, a comparison or an option. */
const BEFORE_PASSWORD = new RegExp(
  [
    String.raw`password["\x60]?\s*(?:(?:=|/\*[^/]{0,256}/)\s*)?(?=(?:e|u&)?'|\$(?!\d))`,
    String.raw`password"?\s*=\s*(?!\s|\$\d|\?(?:[\s,)]|$))`,
    String.raw`\b(?:alter|create)\s+(?:role|user|group)\b[^;]{0,500}?\bpassword\s+(?!\s|null\b)`,
    String.raw`\bidentified\s+(?:(?:with|via)\s+\S{1,64}\s+)?(?:by|as|using)\s+`,
    String.raw`\bpassword\s*(?:\((?=')|for\s[^=;]{1,300}=)\s*`,
  ].join('|'),
  'i',
);
const IN_URL = /:\/\/[^\s/]{0,256}:\S{0,2048}@/;

export function holdsPassword(sql: string): boolean {
  return BEFORE_PASSWORD.test(sql) || IN_URL.test(sql);
}

/** Whether `text` is what the SQL gives as a password. */
export function isPasswordIn(sql: string, text: string): boolean {
  const after = sql.split(BEFORE_PASSWORD).slice(1);
  return text !== '' && after.some((rest) => rest.replace(/^["']/, '').startsWith(text));
}

/** It drops all that follows a password, whose end is in doubt when a quote in it is not escaped. */
export function withoutPasswords(sql: string): string {
  const before = BEFORE_PASSWORD.exec(sql);
  const kept = before ? sql.slice(0, before.index + before[0].length) + REDACTED : sql;
  return IN_URL.test(kept) ? redactText(kept) : kept;
}
