import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OptionError } from '../core/errors.js';
import { localeRule } from '../core/locale.js';
import { isRecord, mergeSettings, type Rule, type Rules, refuse, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { CatalogFolder, type Reading } from './folder.js';
import { type Catalogs, Messages } from './messages.js';
import { addFields, type CatalogWithLists, type Field, type Syntax } from './nested.js';

export interface TranslatorOptions {
  /** For calls with no locale, and for keys that a locale lacks. Default: `en`. */
  defaultLocale?: string | undefined;
  /**
   * Catalogs by locale. They add to earlier ones, and override the folder's key by key.
   * Default: none.
   */
  catalogs?: Readonly<Record<string, CatalogWithLists>> | undefined;
  /**
   * A folder of `.json` and `.po` files. A relative path starts at the working directory.
   * Default: none.
   */
  folder?: string | URL | undefined;
  /**
   * `'i18next'` reads `{{name}}`, formats, `$t(key)`, lists, and suffixes such as `_one`. It escapes
   * no HTML. Default: `'plain'`, with a warning if a catalog looks like i18next's.
   */
  syntax?: 'plain' | 'i18next' | undefined;
  /**
   * Puts a file's name before its keys, so that `title` in `en/cart.json` is `cart.title`. Default:
   * false, with a warning if the files look like namespaces.
   */
  namespaces?: boolean | undefined;
  /** Gets the warnings about doubtful catalogs. Default: the kit's logger, on stderr. */
  logger?: WarningLogger | undefined;
}

export interface TranslateOptions {
  /** Text that is not a locale selects the default locale. Default: the current locale. */
  locale?: string | undefined;
  /** The `msgctxt` of a gettext entry, or i18next's context suffix. Default: none. */
  context?: string | undefined;
}

export interface HasOptions extends TranslateOptions {
  /** With `false`, a text of the default locale does not count for other languages. Default: true. */
  fallback?: boolean | undefined;
}

export interface TranslatorSettings extends Reading {
  readonly defaultLocale: string;
  readonly catalogs: Catalogs;
  readonly folder: CatalogFolder | undefined;
  readonly logger: WarningLogger | undefined;
}

export const translatorDefaults: TranslatorSettings = {
  defaultLocale: 'en',
  catalogs: new Map(),
  folder: undefined,
  syntax: undefined,
  namespaces: undefined,
  logger: undefined,
};

const catalogsRule =
  (syntax: Syntax | undefined): Rule<Catalogs> =>
  (given, option, current) => {
    if (!isRecord(given)) refuse(option, 'an object of catalogs by locale', given);
    const catalogs = new Map(current);
    for (const [name, catalog] of Object.entries(given)) {
      if (catalog === undefined) continue;
      const path = `${option}.${name}`;
      const locale = localeRule(name, path);
      if (!isRecord(catalog)) refuse(path, 'an object of texts', catalog);
      const added = new Messages(locale);
      addFields(added, fieldsOf(catalog, path), { name: path }, syntax);
      catalogs.set(locale, [added, ...(catalogs.get(locale) ?? [])]);
    }
    return catalogs;
  };

function* fieldsOf(catalog: object, option: string): Generator<Field> {
  const fail = (problem: string): never => {
    throw new OptionError(option, problem);
  };
  for (const name of Object.keys(catalog)) {
    const value: unknown = Reflect.get(catalog, name) ?? null;
    if (typeof value === 'string' || value === null) yield { name, fail, value };
    else if (isRecord(value) || Array.isArray(value)) {
      yield { name, fail, value: fieldsOf(value, option), needsI18next: Array.isArray(value) };
    } else if (typeof value === 'number' || typeof value === 'boolean') {
      yield { name, fail, value: String(value), needsI18next: true };
    } else yield { name, fail, value: undefined };
  }
}

const folderRule: Rule<CatalogFolder> = (given, option) => {
  const path = given instanceof URL && given.protocol === 'file:' ? fileURLToPath(given) : given;
  if (typeof path !== 'string' || !path) refuse(option, 'a path or a file: URL', given);
  return new CatalogFolder(resolve(path));
};

const syntaxRule = rule.optional(rule.oneOf<Syntax>('plain', 'i18next'));

export function withOptions(
  current: TranslatorSettings,
  options: TranslatorOptions | undefined,
): TranslatorSettings {
  const rules: Rules<TranslatorSettings> = {
    defaultLocale: localeRule,
    // The syntax decides what a catalog may hold, whichever option is written first.
    catalogs: catalogsRule(syntaxRule(options?.syntax, 'syntax', current.syntax)),
    folder: rule.optional(folderRule),
    syntax: syntaxRule,
    namespaces: rule.optional(rule.boolean),
    logger: loggerRule,
  };
  return mergeSettings(rules, current, options);
}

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
