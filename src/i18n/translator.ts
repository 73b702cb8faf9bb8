import { brand } from '../core/copies.js';
import { currentLocale } from '../core/locale.js';
import { mergeSettings, refuse } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import { find, isSourceOf, localesOf, missingKeys, sourceText, translation } from './lookup.js';
import { type Catalogs, keyInContext, type Message, textOf } from './messages.js';
import type { Catalog } from './nested.js';
import { countOf, fill, type MessageValues } from './placeholders.js';
import {
  type HasOptions,
  hasRules,
  type TranslateOptions,
  type TranslatorOptions,
  type TranslatorSettings,
  translateRules,
  translatorDefaults,
  translatorRules,
} from './settings.js';

const MOST_MISSES = 1000;
const LONGEST_MISS = 500;

/** Looks texts up by key, in the ambient locale or a given one. */
export class Translator {
  readonly #settings: TranslatorSettings;
  readonly #misses = new Set<string>();

  constructor(options?: TranslatorOptions) {
    this.#settings =
      inherited<TranslatorSettings>(options) ??
      mergeSettings(translatorRules, translatorDefaults, options);
    Object.freeze(this);
  }

  with(options: TranslatorOptions): Translator {
    return new Translator(inherit(mergeSettings(translatorRules, this.#settings, options)));
  }

  /** Adds catalogs by locale. They win over earlier ones and over the folder's, key by key. */
  catalogs(catalogs: Readonly<Record<string, Catalog>>): Translator {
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
    return localesOf(this.#layers(), this.defaultLocale);
  }

  /** Reads the folder unless that is done, so that a broken file stops a service at its start. */
  load(): this {
    this.#settings.folder?.load();
    return this;
  }

  /** Reads the folder again, for the variants too. If it throws, the old catalogs stay. */
  reload(): this {
    this.#settings.folder?.reload();
    return this;
  }

  /** Falls back from region to language to the default locale to the key itself. */
  t(key: string, values?: MessageValues, options?: TranslateOptions): string {
    if (values !== undefined && typeof values !== 'object') refuse('values', 'an object', values);
    const given = options && mergeSettings(translateRules, {}, options);
    const id = idOf(key, given);
    const count = countOf(values);
    const text =
      this.#find(id, given, (message) => textOf(message.text, count)) ??
      sourceText(this.#layers(), id, count);
    if (text === undefined && this.#misses.size < MOST_MISSES && id.length <= LONGEST_MISS) {
      this.#misses.add(id);
    }
    return fill(text ?? key, values);
  }

  /** Whether a catalog has a text for `t` to find. */
  has(key: string, options?: HasOptions): boolean {
    const given = options && mergeSettings(hasRules, {}, options);
    const id = idOf(key, given);
    if (this.#find(id, given, translation) !== undefined) return true;
    return given?.fallback !== false && isSourceOf(this.#layers(), this.defaultLocale, id);
  }

  /**
   * For each incomplete locale, the keys that its language lacks, out of those in any catalog and
   * the first 1,000 that `t` found nowhere.
   */
  missingKeys(): Record<string, string[]> {
    return missingKeys(this.#layers(), this.defaultLocale, this.#misses);
  }

  #find<Found>(id: string, options: HasOptions | undefined, pick: (message: Message) => Found) {
    const layers = this.#layers();
    const found = find(layers, options?.locale ?? currentLocale() ?? this.defaultLocale, id, pick);
    if (found !== undefined || options?.fallback === false) return found;
    return find(layers, this.defaultLocale, id, pick);
  }

  #layers(): Catalogs[] {
    const { catalogs, folder } = this.#settings;
    return folder ? [catalogs, folder.load()] : [catalogs];
  }
}
brand(Translator, 'Translator');

function idOf(key: string, options: TranslateOptions | undefined): string {
  if (typeof key !== 'string') refuse('key', 'text', key);
  return keyInContext(key, options?.context);
}
