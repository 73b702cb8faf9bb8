import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OptionError } from '../core/errors.js';
import { localeRule } from '../core/locale.js';
import { isRecord, type Rule, type Rules, refuse, rule } from '../core/options.js';
import { CatalogFolder } from './folder.js';
import type { Catalogs, Messages } from './messages.js';
import { addFields, type Catalog, type Field } from './nested.js';

export interface TranslatorOptions {
  /** For calls with no locale, and for keys that a locale lacks. Default: `en`. */
  defaultLocale?: string | undefined;
  /** Catalogs by locale. They add to those set before, and win over the folder's, key by key. */
  catalogs?: Readonly<Record<string, Catalog>> | undefined;
  /** Holds `.json` and `.po` files. A relative path starts at the present working directory. */
  folder?: string | URL | undefined;
}

export interface TranslateOptions {
  /** Default: the ambient locale. Text that is no locale means the default locale. */
  locale?: string | undefined;
  /** The `msgctxt` of a gettext entry. */
  context?: string | undefined;
}

export interface HasOptions extends TranslateOptions {
  /** With `false`, a text of the default locale does not count for other languages. Default: true. */
  fallback?: boolean | undefined;
}

export interface TranslatorSettings {
  readonly defaultLocale: string;
  readonly catalogs: Catalogs;
  readonly folder: CatalogFolder | undefined;
}

export const translatorDefaults: TranslatorSettings = {
  defaultLocale: 'en',
  catalogs: new Map(),
  folder: undefined,
};

const catalogsRule: Rule<Catalogs> = (given, option, current) => {
  if (!isRecord(given)) refuse(option, 'an object of catalogs by locale', given);
  const catalogs = new Map(current);
  for (const [name, catalog] of Object.entries(given)) {
    if (catalog === undefined) continue;
    const path = `${option}.${name}`;
    const locale = localeRule(name, path);
    if (!isRecord(catalog)) refuse(path, 'an object of texts', catalog);
    const added: Messages = new Map();
    addFields(added, locale, fieldsOf(catalog, path));
    const merged = new Map(catalogs.get(locale));
    for (const [key, message] of added) {
      if (message.text !== undefined || !merged.has(key)) merged.set(key, message);
    }
    catalogs.set(locale, merged);
  }
  return catalogs;
};

function fieldsOf(catalog: Record<string, unknown>, option: string): Field[] {
  const fail = (problem: string): never => {
    throw new OptionError(option, problem);
  };
  return Object.entries(catalog).map(([name, value = null]) => {
    if (isRecord(value)) return { name, fail, value: () => fieldsOf(value, option) };
    return { name, fail, value: typeof value === 'string' || value === null ? value : undefined };
  });
}

const folderRule: Rule<CatalogFolder> = (given, option) => {
  const path = given instanceof URL && given.protocol === 'file:' ? fileURLToPath(given) : given;
  if (typeof path !== 'string' || !path) refuse(option, 'a path or a file: URL', given);
  return new CatalogFolder(resolve(path));
};

export const translatorRules: Rules<TranslatorSettings> = {
  defaultLocale: localeRule,
  catalogs: catalogsRule,
  folder: rule.optional(folderRule),
};

/** A call's locale may be a user's text, so only its type is checked. */
export const anyTextRule = rule.optional(
  rule.check<string>('text', (given) => typeof given === 'string'),
);

export const translateRules: Rules<TranslateOptions> = {
  locale: anyTextRule,
  context: anyTextRule,
};

export const hasRules: Rules<HasOptions> = {
  ...translateRules,
  fallback: rule.optional(rule.boolean),
};
