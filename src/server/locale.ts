import { closestLocale } from '../i18n/locales.js';
import { negotiateLocale } from './accept-language.js';
import type { InstallSettings } from './settings.js';

export interface LocaleChoice {
  readonly locale: string | undefined;
  /** The request headers that could have changed the choice. */
  readonly vary: readonly string[];
}

/** The query, then the cookie, then `Accept-Language`, then the translator's default. */
export function chooseLocale(
  { translator, localeQuery, localeCookie }: InstallSettings,
  query: string,
  header: (name: string) => string | undefined,
): LocaleChoice {
  if (!translator) return { locale: undefined, vary: [] };
  const { locales, defaultLocale } = translator;
  const match = (wanted: string | false | null | undefined) =>
    wanted ? closestLocale(wanted, locales) : undefined;

  const fromQuery = match(localeQuery && query && new URLSearchParams(query).get(localeQuery));
  if (fromQuery) return { locale: fromQuery, vary: [] };
  return {
    locale:
      match(localeCookie && readCookie(header('cookie'), localeCookie)) ??
      negotiateLocale(header('accept-language') ?? '', locales) ??
      defaultLocale,
    vary: localeCookie ? ['Accept-Language', 'Cookie'] : ['Accept-Language'],
  };
}

function readCookie(header: string | undefined, name: string): string | undefined {
  const pair = header?.split(';').find((one) => one.trimStart().startsWith(`${name}=`));
  return pair
    ?.trim()
    .slice(name.length + 1)
    .replace(/^"(.*)"$/, '$1');
}
