import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';

export type StoreErrorCode =
  /** The path is malformed, or leads through something that is not an object or a list. */
  | 'STORE_BAD_PATH'
  /** JSON cannot hold the value as it is. */
  | 'STORE_BAD_VALUE'
  | 'STORE_SCHEMA_MISMATCH'
  /** The file is empty, cut short, or holds something that a save would lose. */
  | 'STORE_DAMAGED'
  /** The file is JSON, but not a store. */
  | 'STORE_FOREIGN'
  | 'STORE_NEWER_VERSION'
  | 'STORE_UNREADABLE'
  | 'STORE_TOO_LARGE'
  /** Other saves kept the file until the timeout. */
  | 'STORE_BUSY'
  /** The system refused a step of the save. Nothing has changed. */
  | 'STORE_SAVE_FAILED'
  /** The change was made, but may not survive a power cut. */
  | 'STORE_NOT_DURABLE';

/** The message names the file and the path, and never quotes a value. */
export class StoreError extends KitError<StoreErrorCode> {
  override name = 'StoreError';
}
brand(StoreError, 'StoreError');

const BEYOND_SHOWN = /^(.{200}).+/su;

export function showPath(keys: readonly PropertyKey[]): string {
  if (keys.length === 0) return 'the top level';
  const path = keys.map(String).join('.');
  return JSON.stringify(path.replace(BEYOND_SHOWN, '$1…'));
}

export function systemCode(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
