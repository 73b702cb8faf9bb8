import { closestLocale } from '../i18n/locales.js';

const MAX_HEADER_LENGTH = 1024;
const RANGE = /^(\*|[a-z]{1,8}(?:-[a-z\d]{1,8})*)(?:\s*;\s*q=(0(?:\.\d*)?|1(?:\.0*)?|\.\d+))?$/;

interface Preference {
  readonly range: string;
  readonly quality: number;
}

const comparable = (tag: string) => tag.trim().toLowerCase().replaceAll('_', '-');
const covers = (range: string, tag: string) => tag === range || tag.startsWith(`${range}-`);

/** The locale that an `Accept-Language` header likes best. `*` takes them in their order. */
export function negotiateLocale(header: string, locales: readonly string[]): string | undefined {
  const preferences = parse(header);
  const acceptable = locales.filter((locale) => !isRefused(comparable(locale), preferences));
  for (const { range, quality } of preferences) {
    if (quality === 0) break;
    const match =
      range === '*'
        ? acceptable.find((locale) => !closestRange(comparable(locale), preferences))
        : closestLocale(range, acceptable);
    if (match) return match;
  }
  // Nothing that was asked for is there, but a refusal can still be honoured.
  return acceptable[0];
}

function parse(header: string): Preference[] {
  const entries = comparable(header.slice(0, MAX_HEADER_LENGTH)).split(',');
  // The cut may have taken the q=0 off the last one.
  if (header.length > MAX_HEADER_LENGTH) entries.pop();
  return entries
    .flatMap((entry) => {
      const [, range, quality = 1] = RANGE.exec(entry.trim()) ?? [];
      return range ? [{ range, quality: Number(quality) }] : [];
    })
    .sort((one, other) => other.quality - one.quality);
}

/** The most specific range decides, so `de;q=0, de-CH` refuses every German but the Swiss. */
function isRefused(tag: string, preferences: Preference[]): boolean {
  return closestRange(tag, preferences)?.quality === 0;
}

function closestRange(tag: string, preferences: Preference[]): Preference | undefined {
  return preferences
    .filter(({ range }) => covers(range, tag))
    .sort((one, other) => other.range.length - one.range.length)[0];
}
