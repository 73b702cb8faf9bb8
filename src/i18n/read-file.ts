import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { decodeText, readTextFile, TextFileError, withLineFeeds } from '../core/text-file.js';
import { CatalogError, invalidCatalog } from './errors.js';
import { jsonFields } from './json-file.js';
import type { Messages, Source } from './messages.js';
import { addFields, type Syntax } from './nested.js';
import { decodeAs, legacyCharset } from './po/charset.js';
import { addPo } from './po/po-file.js';

const LARGEST_FILE = 16 * 1024 * 1024;
const CREDITS = /^[ \t]*(?:#|"(?:Last-Translator|Language-Team):)/;

/** False for an empty `.po` file, which msgfmt accepts. */
export function addFile(messages: Messages, source: Source, syntax: Syntax | undefined): boolean {
  const file = source.name;
  const isPo = /\.po$/i.test(file);
  const text = read(file, isPo);
  if (!text.trim()) {
    if (isPo) return false;
    throw invalidCatalog(file, 'the file is empty.');
  }
  if (isPo) addPo(messages, text, source);
  else addFields(messages, jsonFields(text, file), source, syntax);
  return true;
}

function read(file: string, isPo: boolean): string {
  try {
    return isPo ? readPo(file) : readTextFile(file, LARGEST_FILE);
  } catch (cause) {
    if (!(cause instanceof TextFileError)) throw cause;
    throw new CatalogError('CATALOG_UNREADABLE', cause.message, { file, cause });
  }
}

/** Valid Unicode wins over a declared charset: editors convert a file and leave its header. */
function readPo(file: string): string {
  try {
    return readTextFile(file, LARGEST_FILE);
  } catch (error) {
    if (error instanceof TextFileError && error.code === 'FILE_UNDECODABLE')
      return readLegacy(file);
    throw error;
  }
}

function readLegacy(file: string): string {
  const bytes = readFileSync(file);
  const charset = legacyCharset(bytes.toString('latin1'));
  if (charset === undefined) return withoutCredits(bytes, file);
  const text = decodeAs(charset, bytes);
  if (text !== undefined) return withLineFeeds(text);
  const problem = `cannot be decoded as ${charset}, which it declares. Save it as UTF-8.`;
  throw new CatalogError('CATALOG_UNREADABLE', `${file} ${problem}`, { file });
}

/** msgfmt accepts a name in an old charset, in a comment or in the header of a UTF-8 file. */
function withoutCredits(bytes: Buffer, file: string): string {
  for (let start = 0, end = 0; start < bytes.length; start = end + 1) {
    end = bytes.indexOf('\n', start);
    if (end === -1) end = bytes.length;
    const line = bytes.subarray(start, end);
    if (!isUtf8(line) && CREDITS.test(line.toString('latin1'))) {
      line.set(line.map((byte) => (byte < 0x80 ? byte : 0x20)));
    }
  }
  return decodeText(bytes, file);
}
