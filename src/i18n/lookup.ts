import { localeAndParents, normalizeLocale } from '../core/locale.js';
import { type Catalogs, type Message, readableKey, textOf } from './messages.js';

const MOST_CHAINS = 500;
const chains = new Map<string, readonly string[]>();

/** The locales that serve `text`, the closest first. Junk has none. */
export function chainOf(text: string): readonly string[] {
  const known = chains.get(text);
  if (known) return known;
  const locale = normalizeLocale(text);
  if (locale === undefined) return [];
  // Clients choose these texts, so there is no end to them.
  if (chains.size === MOST_CHAINS) chains.clear();
  const chain = localeAndParents(locale);
  chains.set(text, chain);
  return chain;
}

/** The first thing that `pick` finds in the messages for `key`, from the closest locale on. */
export function find<Found>(
  layers: readonly Catalogs[],
  locale: string,
  key: string,
  pick: (message: Message) => Found | undefined,
): Found | undefined {
  for (const candidate of chainOf(locale)) {
    for (const catalogs of layers) {
      const message = catalogs.get(candidate)?.get(key);
      const found = message && pick(message);
      if (found !== undefined) return found;
    }
  }
  return undefined;
}

export const translation = (message: Message) => message.text;

const wholeTranslation = (message: Message) => (message.isPartial ? undefined : message.text);

/** The source language of gettext has no catalog: its texts are the ids in the other ones. */
export function sourceText(
  layers: readonly Catalogs[],
  key: string,
  count: number | undefined,
): string | undefined {
  for (const catalogs of layers) {
    for (const messages of catalogs.values()) {
      const source = messages.get(key)?.source;
      if (source !== undefined) return textOf(source, count);
    }
  }
  return undefined;
}

/** Whether `key` is a gettext id, and `locale`, having no catalog, is the language of the ids. */
export function isSourceOf(layers: readonly Catalogs[], locale: string, key: string): boolean {
  const hasCatalog = chainOf(locale).some((each) => layers.some((layer) => layer.has(each)));
  return !hasCatalog && sourceText(layers, key, 1) !== undefined;
}

export function localesOf(layers: readonly Catalogs[], defaultLocale: string): string[] {
  const others = layers.flatMap((catalogs) => [...catalogs.keys()]).sort();
  return [...new Set([defaultLocale, ...others])];
}

export function missingKeys(
  layers: readonly Catalogs[],
  defaultLocale: string,
  asked: Iterable<string>,
): Record<string, string[]> {
  const keys = new Set(asked);
  for (const messages of layers.flatMap((catalogs) => [...catalogs.values()])) {
    for (const [key, { isForm }] of messages) if (!isForm) keys.add(key);
  }
  const report = localesOf(layers, defaultLocale).map((locale) => {
    const lacks = (key: string) =>
      find(layers, locale, key, wholeTranslation) === undefined && !isSourceOf(layers, locale, key);
    return [locale, [...keys].filter(lacks).map(readableKey).sort()] as const;
  });
  return Object.fromEntries(report.filter(([, missing]) => missing.length > 0));
}
