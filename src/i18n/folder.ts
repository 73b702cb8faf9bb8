import { readdirSync, statSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { normalizeLocale } from '../core/locale.js';
import { CatalogError, invalidCatalog } from './errors.js';
import type { Catalogs, Messages } from './messages.js';
import { addFile } from './read-file.js';

const CATALOG_FILE = /\.(?:json|po)$/i;
const LAYOUTS = 'de.json, pt_BR.po, de/shop.json or de/LC_MESSAGES/shop.po';

/** The catalogs of a folder, read on first use. Variants share it, so one reload serves all. */
export class CatalogFolder {
  readonly #path: string;
  #catalogs: Catalogs | undefined;

  constructor(path: string) {
    this.#path = path;
  }

  load(): Catalogs {
    return this.#catalogs ?? this.reload();
  }

  reload(): Catalogs {
    const catalogs = new Map<string, Messages>();
    for (const file of catalogFiles(this.#path)) {
      const [name = ''] = relative(this.#path, file).split(sep);
      const locale = normalizeLocale(name.replace(CATALOG_FILE, ''));
      if (!locale) throw invalidCatalog(file, `its path must name a locale, as in ${LAYOUTS}.`);
      const messages = catalogs.get(locale) ?? new Map();
      catalogs.set(locale, messages);
      addFile(messages, locale, file);
    }
    if (catalogs.size === 0) {
      throw invalidCatalog(this.#path, `the folder has no catalog, such as ${LAYOUTS}.`);
    }
    this.#catalogs = catalogs;
    return catalogs;
  }
}

/**
 * Follows links and skips hidden names, as a mounted Kubernetes ConfigMap needs. The system ends a
 * loop of links, with `ELOOP`.
 */
function catalogFiles(folder: string): string[] {
  const names = attempt(folder, () => readdirSync(folder)).filter((name) => !name.startsWith('.'));
  return names.sort().flatMap((name) => {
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
