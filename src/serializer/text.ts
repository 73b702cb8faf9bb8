import { isUtf8 } from 'node:buffer';
import { types } from 'node:util';
import { unreadable } from './errors.js';

export function toText(data: string | Uint8Array, format: string): string {
  if (typeof data === 'string') return data;
  if (!types.isUint8Array(data)) throw unreadable(format, 'it is neither text nor bytes');
  const bytes = Buffer.isBuffer(data)
    ? data
    : Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  const text = bytes.toString();
  // Decoding hides a bad byte behind U+FFFD. Looking for one is free in Latin-1 text.
  if (text.includes('\uFFFD') && !isUtf8(bytes)) throw unreadable(format, 'it is not UTF-8');
  return text;
}

export function parseJson(text: string, format: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw unreadable(format);
  }
}
