import { readFileSync } from 'node:fs';
import { readTextFile, TextFileError } from '../core/text-file.js';
import { CatalogError, invalidCatalog } from './errors.js';
import { addJson } from './json-file.js';
import type { Messages } from './messages.js';
import { decodeAs, legacyCharset } from './po/charset.js';
import { addPo } from './po/po-file.js';

const LARGEST_FILE = 16 * 1024 * 1024;

export function addFile(messages: Messages, locale: string, file: string): void {
  const isPo = /\.po$/i.test(file);
  const text = read(file, isPo);
  // A failed export leaves such a file, and a reload may meet one that is being written.
  if (!text.trim()) throw invalidCatalog(file, 'the file is empty.');
  if (isPo) addPo(messages, text, file);
  else addJson(messages, locale, text, file);
}

/** Valid Unicode wins over a declared charset: editors convert a file and leave its header. */
function read(file: string, declaresCharset: boolean): string {
  try {
    return readTextFile(file, LARGEST_FILE);
  } catch (cause) {
    if (!(cause instanceof TextFileError)) throw cause;
    const text = declaresCharset && cause.code === 'FILE_UNDECODABLE' && readLegacy(file);
    if (text) return text;
    throw new CatalogError('CATALOG_UNREADABLE', cause.message, { file, cause });
  }
}

function readLegacy(file: string): string | undefined {
  const bytes = readFileSync(file);
  const charset = legacyCharset(bytes.toString('latin1'));
  if (charset === undefined) return undefined;
  const text = decodeAs(charset, bytes);
  if (text !== undefined) return text.replace(/\r\n?/g, '\n');
  const problem = `cannot be decoded as ${charset}, which it declares. Save it as UTF-8.`;
  throw new CatalogError('CATALOG_UNREADABLE', `${file} ${problem}`, { file });
}
