import { readTextFile, TextFileError } from '../core/text-file.js';
import { StoreError, type StoreErrorCode } from './errors.js';
import { copyIn, isObject, type JsonObject } from './json.js';
import { findLoss, syntaxErrorPlace } from './json-text.js';

const FORMAT = 'plinthkit-store';
const VERSION = 1;
const MAX_BYTES = 16 * 1024 * 1024;

const CODES = {
  FILE_IS_FOLDER: 'STORE_UNREADABLE',
  FILE_UNREADABLE: 'STORE_UNREADABLE',
  FILE_TOO_LARGE: 'STORE_TOO_LARGE',
  FILE_UNDECODABLE: 'STORE_DAMAGED',
} as const;

export function encode(data: JsonObject, file: string): string {
  const text = `${JSON.stringify({ format: FORMAT, version: VERSION, data }, null, 2)}\n`;
  if (Buffer.byteLength(text) <= MAX_BYTES) return text;
  throw new StoreError('STORE_TOO_LARGE', `${file} would pass the limit of ${MAX_BYTES} bytes.`);
}

/** `undefined` if there is no such file. */
export function readText(file: string): string | undefined {
  try {
    return readTextFile(file, MAX_BYTES);
  } catch (cause) {
    if (!(cause instanceof TextFileError)) throw cause;
    if (cause.code === 'FILE_NOT_FOUND') return undefined;
    throw new StoreError(CODES[cause.code as keyof typeof CODES], cause.message, { cause });
  }
}

export function decode(text: string, file: string): JsonObject {
  function refuse(code: StoreErrorCode, problem: string): never {
    throw new StoreError(code, `${file} ${problem} It was left as it is.`);
  }

  if (!text.trim()) refuse('STORE_DAMAGED', 'is empty; a new store starts only where no file is.');
  let document: unknown;
  try {
    document = JSON.parse(text);
  } catch {
    // The parser's own message quotes from the file, so it is not passed on.
    refuse('STORE_DAMAGED', `is not valid JSON${syntaxErrorPlace(text)}.`);
  }
  if (!isObject(document) || document.format !== FORMAT) {
    refuse('STORE_FOREIGN', `is not a store: it lacks "format": "${FORMAT}".`);
  }
  const { version, data } = document;
  if (Number.isInteger(version) && (version as number) > VERSION) {
    const problem = `has format version ${version}, and this plinthkit reads ${VERSION}. Upgrade it.`;
    refuse('STORE_NEWER_VERSION', problem);
  }
  if (version !== VERSION) refuse('STORE_DAMAGED', 'has no valid "version".');
  if (!isObject(data)) refuse('STORE_DAMAGED', 'has no "data" object.');
  if (Object.keys(document).length > 3) {
    refuse('STORE_DAMAGED', 'has keys beside "format", "version" and "data".');
  }
  let checked: JsonObject;
  try {
    checked = copyIn(data) as JsonObject;
  } catch (error) {
    refuse('STORE_DAMAGED', `is damaged. ${(error as Error).message}`);
  }
  const loss = findLoss(text);
  if (loss) refuse('STORE_DAMAGED', `has ${loss}.`);
  return checked;
}
