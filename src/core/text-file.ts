import { isUtf8 } from 'node:buffer';
import { closeSync, constants, fstatSync, openSync, readSync } from 'node:fs';
import { KitError } from './errors.js';

const CHUNK_BYTES = 64 * 1024;
const LINE_FEED = 0x0a;

export type TextFileErrorCode =
  'FILE_NOT_FOUND' | 'FILE_IS_FOLDER' | 'FILE_UNREADABLE' | 'FILE_TOO_LARGE' | 'FILE_UNDECODABLE';

/** The message names the file, and never quotes from it. */
export class TextFileError extends KitError<TextFileErrorCode> {
  override name = 'TextFileError';

  constructor(code: TextFileErrorCode, file: string, problem: string, cause?: unknown) {
    super(code, `${file} ${problem}`, { cause });
  }
}

/** Reads a file that a person saved, as `decodeText` does. */
export function readTextFile(path: string, maxBytes: number): string {
  return decodeText(readBytes(path, maxBytes), path);
}

/**
 * Decodes UTF-8, or UTF-16 in either byte order, with or without a byte-order mark. Every line
 * of the result ends in `\n`. Legacy code pages cannot be told apart, so they are refused.
 */
export function decodeText(bytes: Uint8Array, file: string): string {
  const encoding = detectEncoding(bytes);
  const refuse = (problem: string, cause?: unknown) =>
    new TextFileError('FILE_UNDECODABLE', file, `${problem}. Save it as UTF-8.`, cause);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const expected = encoding === 'utf-8' ? `UTF-8 at line ${firstBadLine(bytes)}` : 'UTF-16';
    throw refuse(`is not valid ${expected}`, cause);
  }
  if (text.includes('\0')) throw refuse('is binary, UTF-32 or a mix of encodings');
  return withLineFeeds(text);
}

/** On millions of lines, `replace` would need several times the memory. */
export function withLineFeeds(text: string): string {
  return text.includes('\r') ? text.split(/\r\n?/).join('\n') : text;
}

/** Without a mark, UTF-16 shows in the zero byte of a first character from ASCII. */
function detectEncoding([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

function firstBadLine(bytes: Uint8Array): number {
  for (let line = 1, start = 0; ; line++) {
    const end = bytes.indexOf(LINE_FEED, start);
    if (end === -1 || !isUtf8(bytes.subarray(start, end))) return line;
    start = end + 1;
  }
}

function readBytes(path: string, maxBytes: number): Buffer {
  let descriptor: number | undefined;
  try {
    // Without O_NONBLOCK, opening a named pipe waits for a writer that may never come.
    descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(descriptor);
    if (stats.isDirectory()) throw new TextFileError('FILE_IS_FOLDER', path, 'is a folder.');
    if (stats.isFIFO()) throw new TextFileError('FILE_UNREADABLE', path, 'is a pipe, not a file.');
    return readUpTo(descriptor, maxBytes, path);
  } catch (cause) {
    if (cause instanceof TextFileError) throw cause;
    const { code } = cause as NodeJS.ErrnoException;
    throw code === 'ENOENT' || code === 'ENOTDIR'
      ? new TextFileError('FILE_NOT_FOUND', path, 'does not exist.', cause)
      : new TextFileError('FILE_UNREADABLE', path, `cannot be read (${code}).`, cause);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** Counts what it reads, since a device or a growing file reports no useful size. */
function readUpTo(descriptor: number, maxBytes: number, path: string): Buffer {
  const chunks: Buffer[] = [];
  for (let total = 0; total <= maxBytes; ) {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    const length = readSync(descriptor, chunk);
    if (length === 0) return Buffer.concat(chunks);
    chunks.push(chunk.subarray(0, length));
    total += length;
  }
  throw new TextFileError('FILE_TOO_LARGE', path, `is larger than the limit of ${maxBytes} bytes.`);
}
