import * as z from 'zod';
import { chainOf } from '../i18n/lookup.js';

/** The fields of a zod issue. `input` is only ever a stand-in of the same type as the real one. */
export type ZodFields = Readonly<Record<string, unknown>>;

export type ErrorMap = z.core.$ZodErrorMap;

const factories = new Map<string, () => { localeError: ErrorMap }>(Object.entries(z.locales));
const maps = new Map<string, ErrorMap>();

/** zod's messages for a locale or its language, if it has them. */
export function zodLocale(locale: string): ErrorMap | undefined {
  for (const candidate of chainOf(locale)) {
    // zod files Bokmål under Norwegian.
    const name = candidate === 'nb' ? 'no' : candidate.replaceAll('-', '');
    const map = maps.get(name) ?? factories.get(name)?.().localeError;
    if (!map) continue;
    maps.set(name, map);
    return map;
  }
  return undefined;
}

export const englishMap = (): ErrorMap => zodLocale('en') as ErrorMap;

/** What zod itself words messages with: English, unless the application configured a locale. */
export const configuredMap = (): ErrorMap => z.config().localeError ?? englishMap();

/** `undefined` for an issue that has one of zod's codes, and lacks the fields that go with it. */
export function zodText(map: ErrorMap, issue: ZodFields): string | undefined {
  try {
    const result = map(issue as never);
    return typeof result === 'string' ? result : result?.message;
  } catch {
    return undefined;
  }
}
