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
 * Looks texts up by key, in the ambient locale or a given one. Its methods work on their own too:
 * `const { t } = translator`.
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

  with(options: TranslatorOptions): Translator {
    return new Translator(inherit(withOptions(this.#settings, options)));
  }

  /** Adds catalogs by locale. They win over earlier ones and over the folder's, key by key. */
  catalogs(catalogs: Readonly<Record<string, CatalogWithLists>>): Translator {
    return this.with({ catalogs });
  }

  /** Replaces the folder. It is read by `load()`, or else on first use. */
  folder(folder: string | URL): Translator {
    return this.with({ folder });
  }

  get defaultLocale(): string {
    return this.#settings.defaultLocale;
  }

  /** The default locale, then each other one that has a catalog. */
  get locales(): string[] {
    return [...this.#current().lookup.locales];
  }

  /** Reads the folder unless that is done, so that a broken file stops a service at its start. */
  load(): this {
    this.#current();
    return this;
  }

  /** Reads the folder again, for the variants too. If it throws, the old catalogs stay. */
  reload(): this {
    this.#settings.folder?.reload(this.#settings);
    this.#current();
    return this;
  }

  /** Falls back from region to language to the default locale to the key itself. */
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

  /** Whether a catalog has a text for `t` to find. */
  has(key: string, options?: HasOptions): boolean {
    const given = options && mergeSettings(hasRules, {}, options);
    const request = this.#request(key, given);
    const translation = this.#current();
    if (translation.has(request, given?.fallback !== false)) return true;
    checkNamespace(translation, request, this.#settings);
    return false;
  }

  /**
   * For each incomplete locale, the keys that its language lacks, out of those in any catalog and
   * the first 1,000 that `t` found nowhere.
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
