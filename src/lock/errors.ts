import { brand } from '../core/copies.js';
import { isError, KitError } from '../core/errors.js';
import type { Details, LockSettings } from './settings.js';

const LONGEST_KEY_SHOWN = 100;

export type LockErrorCode =
  /** Someone else holds the lock or is ahead in its queue, and the caller did not wait. */
  | 'LOCK_TAKEN'
  /** The caller waited, and its turn did not come in time. */
  | 'LOCK_TIMEOUT'
  /** The lease ended early. Some of the work may have been done without the lock. */
  | 'LOCK_LOST'
  /** Redis failed or did not answer, so nothing is known about the lock. */
  | 'LOCK_UNAVAILABLE';

export interface LockErrorFields {
  key: string;
  canRetry: boolean;
  details?: Details;
  cause?: unknown;
}

/** A lock could not be taken, or was lost. Branch on `code`. */
export class LockError extends KitError<LockErrorCode> {
  override name = 'LockError';
  readonly key: string;
  /** Set by `ifTaken` when taken or timed out; true when unavailable; false when lost. */
  readonly canRetry: boolean;
  /** The fields given to `errorDetails`. */
  readonly details: Details;

  constructor(code: LockErrorCode, message: string, fields: LockErrorFields) {
    super(code, message, fields);
    this.key = fields.key;
    this.canRetry = fields.canRetry;
    this.details = fields.details ?? {};
  }
}
brand(LockError, 'LockError');

export function isBusy(error: unknown): boolean {
  return error instanceof LockError && isBusyCode(error.code);
}

/** `problem` continues the sentence 'The lock "key" ...'. */
export function lockError(
  { key, settings }: { key: string; settings: LockSettings },
  code: LockErrorCode,
  problem: string,
  cause?: unknown,
): LockError {
  const shown = key.length > LONGEST_KEY_SHOWN ? `${key.slice(0, LONGEST_KEY_SHOWN)}...` : key;
  const reason = isError(cause) ? `: ${cause.message}` : '';
  return new LockError(code, `The lock ${JSON.stringify(shown)} ${problem}${reason}`, {
    key,
    canRetry: isBusyCode(code) ? settings.ifTaken.retry : code === 'LOCK_UNAVAILABLE',
    details: settings.errorDetails,
    cause,
  });
}

function isBusyCode(code: LockErrorCode): boolean {
  return code === 'LOCK_TAKEN' || code === 'LOCK_TIMEOUT';
}
