import { chainOf } from '../i18n/lookup.js';
import { fill, type MessageValues } from '../i18n/placeholders.js';
import { Translator } from '../i18n/translator.js';
import { OWN_MESSAGES, type OwnKey } from './catalog.js';
import { labelOf } from './labels.js';
import type { Language } from './language.js';
import { builtInValues, overrideKeys } from './overrides.js';
import { configuredMap, type ZodFields, zodLocale, zodText } from './zod-locales.js';

/** How to word an issue, in whichever language is asked for later. */
export type Wording =
  | { readonly kind: 'zod'; readonly fields: ZodFields; readonly reason?: Wording }
  /** `fields` give zod's general message, for a language that no catalog covers. */
  | { readonly kind: 'kit'; key: OwnKey; values?: MessageValues; fields?: ZodFields }
  /** A message or a catalog key from the user's code. */
  | { readonly kind: 'author'; readonly text: string; readonly values?: MessageValues };

let english: Translator | undefined;

export function inEnglish(key: OwnKey, values?: MessageValues): string {
  english ??= new Translator({ catalogs: { en: OWN_MESSAGES } });
  return english.t(key, values, { locale: 'en' });
}

/** The message about the field at `path`, which it may name as `{field}`. */
export function wordAt(path: readonly PropertyKey[], wording: Wording, language: Language): string {
  const field =
    labelOf(path, language) ?? word({ kind: 'kit', key: 'validation.input' }, language, undefined);
  return word(wording, language, field);
}

/** A `field` among the message's own values wins. */
function word(wording: Wording, language: Language, field: string | undefined): string {
  if (wording.kind === 'author') {
    const { text } = wording;
    const values = { field, ...wording.values };
    const options = { locale: language.locale };
    const translator = language.translators.find((each) => each.has(text, options));
    return translator ? translator.t(text, values, options) : fill(text, values);
  }
  if (wording.kind === 'kit') {
    const { key, fields } = wording;
    const values = { field, ...wording.values };
    const isEnglish = (locale: string) => chainOf(locale).includes('en');
    const text = inClosestLocale(language, (locale) => {
      const override = fromCatalog(language, locale, [key], values);
      if (override !== undefined || isEnglish(locale)) return override ?? inEnglish(key, values);
      return fields && fromZod(language, locale, fields, field);
    });
    return text ?? inEnglish(key, values);
  }
  const { fields, reason } = wording;
  const text =
    inClosestLocale(language, (locale) => fromZod(language, locale, fields, field)) ??
    zodText(configuredMap(), fields) ??
    'Invalid input';
  return reason ? `${text}: ${word(reason, language, field)}` : text;
}

/** zod's German serves a German reader better than an override in the default locale does. */
function inClosestLocale(
  { locale, translators }: Language,
  attempt: (locale: string) => string | undefined,
): string | undefined {
  for (const candidate of [locale, ...translators.map((each) => each.defaultLocale)]) {
    const text = candidate === undefined ? undefined : attempt(candidate);
    if (text !== undefined) return text;
  }
  return undefined;
}

function fromZod(
  language: Language,
  locale: string,
  fields: ZodFields,
  field: string | undefined,
): string | undefined {
  const map = zodLocale(locale);
  const override =
    language.translators.length > 0
      ? fromCatalog(language, locale, overrideKeys(fields), { field, ...builtInValues(fields) })
      : undefined;
  return override ?? (map && zodText(map, fields));
}

function fromCatalog(
  { translators }: Language,
  locale: string,
  keys: readonly string[],
  values: MessageValues | undefined,
): string | undefined {
  for (const key of keys) {
    const translator = translators.find((each) => each.has(key, { locale, fallback: false }));
    const text = translator?.t(key, values, { locale });
    // The key comes back if the plural form for this count is not translated yet.
    if (text !== undefined && text !== key) return text;
  }
  return undefined;
}
