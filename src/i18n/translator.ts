import { brand } from '../core/copies.js';
import { currentLocale } from '../core/locale.js';
import { mergeSettings, refuse } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import { Warnings } from '../log/warnings.js';
import { checkNamespace, explainMiss, missingKeys, reportDoubts } from './checks.js';
import { defaultValueOf } from './i18next/default-value.js';
import { Lookup } from './lookup.js';
import { keyInContext } from './messages.js';
import type { CatalogWithLists } from './nested.js';
import {
  type I18nextValues,
  type MessageValues,
  ownValue,
  printed,
  type Values,
} from './placeholders.js';
import {
  type HasOptions,
  hasRules,
  type TranslateOptions,
  type TranslatorOptions,
  type TranslatorSettings,
  translateRules,
  translatorDefaults,
  withOptions,
} from './settings.js';
import { type Request, Translation } from './translation.js';

const MOST_MISSES = 1000;
const LONGEST_MISS = 500;
const METHODS = ['t', 'has', 'with', 'catalogs', 'folder', 'load', 'reload', 'missingKeys'];
const warnings = new Warnings('plinthkit.i18n');

/**
 * Looks up texts by key, in the current locale or a given one. Catalogs come from objects, or from
 * a folder of JSON and gettext files. Its methods are bound, so `const { t } = translator` works.
 *
 * @example
 * ```ts
 * import { Translator, withLocale } from 'plinthkit/i18n';
 *
 * const { t } = new Translator({ folder: 'locales' }).load();
 * withLocale('de', () => t('task.created', { title: 'Demo' }));
 * ```
 * @throws `OptionError` for a bad option or catalog object. The folder is not read until `load()`
 * or the first lookup.
 */
export class Translator {
  readonly #settings: TranslatorSettings;
  readonly #misses = new Set<string>();
  #translation: Translation | undefined;

  constructor(options?: TranslatorOptions) {
    this.#settings =
      inherited<TranslatorSettings>(options) ?? withOptions(translatorDefaults, options);
    for (const name of METHODS) {
      // Not `bind`: a test may replace a method of the prototype later.
      const value = (...args: unknown[]) =>
        new.target.prototype[name as 'load'].apply(this, args as []);
      Object.defineProperty(this, name, { value });
    }
    Object.freeze(this);
  }

  /**
   * Returns a new translator with these options changed. `catalogs` are added to the earlier ones,
   * and other options are replaced.
   */
  with(options: TranslatorOptions): Translator {
    return new Translator(inherit(withOptions(this.#settings, options)));
  }

  /**
   * Returns a new translator with these catalogs added, by locale. They override earlier catalogs
   * and the folder's, key by key. Default: none.
   */
  catalogs(catalogs: Readonly<Record<string, CatalogWithLists>>): Translator {
    return this.with({ catalogs });
  }

  /**
   * Returns a new translator that reads this folder in place of any earlier one. The folder is read
   * by `load()`, or else at the first lookup. Default: none.
   */
  folder(folder: string | URL): Translator {
    return this.with({ folder });
  }

  /** The locale that is used when none is set, or when a locale lacks a key. */
  get defaultLocale(): string {
    return this.#settings.defaultLocale;
  }

  /** The default locale, then each other one that has a catalog. */
  get locales(): string[] {
    return [...this.#current().lookup.locales];
  }

  /**
   * Reads the folder, unless it has been read already. Call it when your service starts, so that a
   * broken file fails the start and not a request.
   *
   * @throws `CatalogError` with `CATALOG_UNREADABLE` or `CATALOG_INVALID` if the folder or one of
   * its files is missing or broken.
   */
  load(): this {
    this.#current();
    return this;
  }

  /**
   * Reads the folder again, also for the variants that share it. If it throws, the old catalogs
   * stay in use.
   *
   * @throws `CatalogError` with `CATALOG_UNREADABLE` or `CATALOG_INVALID` if the folder or one of
   * its files is missing or broken.
   */
  reload(): this {
    this.#settings.folder?.reload(this.#settings);
    this.#current();
    return this;
  }

  /**
   * Returns the text for `key`, with its placeholders filled from `values`. `values.count` chooses
   * the plural form. For `de-AT` it tries `de-AT`, `de` and the default locale, and then returns
   * the key itself. Nothing is escaped for HTML.
   *
   * @example
   * ```ts
   * import { Translator } from 'plinthkit/i18n';
   *
   * const { t } = new Translator({
   *   catalogs: { en: { files: { one: '{count} file', other: '{count} files' } } },
   * });
   * t('files', { count: 2 }); // 2 files
   * ```
   * @throws `CatalogError` if this call is the first to read the folder, and the folder cannot be
   * loaded.
   * @throws `OptionError` for a bad argument, such as a key that is not a string.
   */
  t(key: string, values?: MessageValues | I18nextValues, options?: TranslateOptions): string {
    if (values !== undefined && typeof values !== 'object') refuse('values', 'an object', values);
    const given = options && mergeSettings(translateRules, {}, options);
    const request = this.#request(key, given, values);
    const translation = this.#current();
    const text = translation.text(request);
    if (text !== undefined) return text;
    const id = keyInContext(key, request.context);
    if (this.#misses.size < MOST_MISSES && id.length <= LONGEST_MISS) this.#misses.add(id);
    explainMiss(translation, request, this.#settings);
    const standIn = translation.isI18next ? defaultValueOf(request) : undefined;
    return translation.fill(standIn ?? key, request);
  }

  /**
   * Whether `t` would find a text. With `fallback: false`, the default locale does not count for
   * other languages.
   */
  has(key: string, options?: HasOptions): boolean {
    const given = options && mergeSettings(hasRules, {}, options);
    const request = this.#request(key, given);
    const translation = this.#current();
    if (translation.has(request, given?.fallback !== false)) return true;
    checkNamespace(translation, request, this.#settings);
    return false;
  }

  /**
   * Lists the keys that each locale lacks, such as `{ de: ['task.created'] }`. It checks the keys
   * of all catalogs, and the first 1,000 keys that `t` found nowhere.
   */
  missingKeys(): Record<string, string[]> {
    return missingKeys(this.#current(), this.#misses);
  }

  #request(key: string, options: TranslateOptions | undefined, values?: Values): Request {
    if (typeof key !== 'string') refuse('key', 'text', key);
    const inValues = this.#settings.syntax === 'i18next' ? ownValue(values, 'context') : undefined;
    const locale = options?.locale ?? currentLocale() ?? this.defaultLocale;
    return { key, locale, context: options?.context ?? printed(inValues), values };
  }

  /** A variant may have reloaded the folder since the last call. */
  #current(): Translation {
    const { catalogs, folder, defaultLocale, syntax, namespaces, logger } = this.#settings;
    const files = folder?.load(this.#settings);
    if (this.#translation && this.#translation.lookup.layers[1] === files) return this.#translation;
    const lookup = new Lookup(files ? [catalogs, files] : [catalogs], defaultLocale);
    this.#translation = new Translation(
      lookup,
      syntax === 'i18next',
      namespaces === true,
      (warning, fields) => warnings.warn(logger, warning, fields),
    );
    reportDoubts(this.#translation, this.#settings);
    return this.#translation;
  }
}
brand(Translator, 'Translator');
