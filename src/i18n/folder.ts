import { readdirSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { normalizeLocale } from '../core/locale.js';
import { getOrCreate } from '../core/maps.js';
import { CatalogError, invalidCatalog } from './errors.js';
import { intlLocales } from './locales.js';
import { type Catalogs, Messages } from './messages.js';
import type { Syntax } from './nested.js';
import { addFile } from './read-file.js';
import { EMPTY_FILE, LOCALE_COMES_SECOND } from './warnings.js';

const CATALOG_FILE = /\.(?:json|po)$/i;
const LAYOUTS = 'de.json, pt_BR.po, de/shop.json or de/LC_MESSAGES/shop.po';

/** The options that change how files are read. */
export interface Reading {
  readonly syntax: Syntax | undefined;
  readonly namespaces: boolean | undefined;
}

const modeOf = ({ syntax, namespaces }: Reading) =>
  (syntax === 'i18next' ? 2 : 0) + (namespaces ? 1 : 0);

/** The catalogs of a folder, read on first use. Variants share it, so one reload serves all. */
export class CatalogFolder {
  readonly #path: string;
  readonly #hadText = new Set<string>();
  #loaded = new Map<number, { reading: Reading; catalogs: Catalogs }>();

  constructor(path: string) {
    this.#path = path;
  }

  load(reading: Reading): Catalogs {
    return getOrCreate(this.#loaded, modeOf(reading), () => this.#read(reading)).catalogs;
  }

  /** Reads it in each way that is in use. Nothing changes unless all of them succeed. */
  reload(reading: Reading): void {
    const loaded = new Map([[modeOf(reading), this.#read(reading)]]);
    for (const [mode, earlier] of this.#loaded) {
      getOrCreate(loaded, mode, () => this.#read(earlier.reading));
    }
    this.#loaded = loaded;
  }

  #read({ syntax, namespaces }: Reading) {
    const catalogs = new Map<string, [Messages]>();
    for (const file of catalogFiles(this.#path)) {
      const [name = '', ...inner] = stemOf(relative(this.#path, file)).split(sep);
      const locale = normalizeLocale(name);
      if (!locale) throw invalidCatalog(file, `its path must name a locale, as in ${LAYOUTS}.`);
      const [messages] = getOrCreate(catalogs, locale, (): [Messages] => [new Messages(locale)]);
      // In `app/de.json` and `app-de.po`, `app` has the shape of a locale too.
      const later = [...inner, ...(name.match(/(?<=[-_])[a-z]{2}$/) ?? [])];
      if (later.some(isLanguage) && !isLanguage(name)) {
        messages.doubt(LOCALE_COMES_SECOND, () => ({ file }));
      }
      const path = inner.filter((part) => part !== 'LC_MESSAGES').join('.');
      const source = { name: file, path, namespace: namespaces ? path : undefined };
      if (addFile(messages, source, syntax)) this.#hadText.add(file);
      // A reload may meet a file that is being written, and must not drop its texts.
      else if (this.#hadText.has(file)) throw invalidCatalog(file, 'the file is empty now.');
      else messages.doubt(EMPTY_FILE, () => ({ file }));
    }
    if (catalogs.size === 0) {
      throw invalidCatalog(this.#path, `the folder has no catalog, such as ${LAYOUTS}.`);
    }
    return { reading: { syntax, namespaces }, catalogs };
  }
}

const stemOf = (name: string) => name.replace(CATALOG_FILE, '');

function isLanguage(name: string): boolean {
  if (!normalizeLocale(name)) return false;
  const [language = ''] = intlLocales(name).join('-').split('-');
  return !!new Intl.DisplayNames('en', { type: 'language', fallback: 'none' }).of(language);
}

/**
 * Follows links and skips hidden names, as a mounted Kubernetes ConfigMap needs. The system ends a
 * loop of links, with `ELOOP`.
 */
function catalogFiles(folder: string): string[] {
  const names = attempt(folder, () => readdirSync(folder)).filter((name) => !name.startsWith('.'));
  // `de_DE.po` comes before `de_DE.UTF-8.po`, and so wins.
  names
    .sort()
    .sort(
      (one, other) => Number(stemOf(one) > stemOf(other)) - Number(stemOf(one) < stemOf(other)),
    );
  return names.flatMap((name) => {
    const path = join(folder, name);
    if (CATALOG_FILE.test(name)) return [path];
    const isFolder = attempt(path, () => statSync(path, { throwIfNoEntry: false })?.isDirectory());
    return isFolder ? catalogFiles(path) : [];
  });
}

function attempt<Result>(file: string, read: () => Result): Result {
  try {
    return read();
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    const problem = code === 'ENOENT' ? 'does not exist' : `cannot be read as a folder (${code})`;
    throw new CatalogError('CATALOG_UNREADABLE', `${file} ${problem}.`, { file, cause });
  }
}
