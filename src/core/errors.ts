import { types } from 'node:util';
import { brand } from './copies.js';

/** The base of every error that the kit raises. Branch on `code`; the message may be reworded. */
export class KitError<Code extends string = string> extends Error {
  override name = 'KitError';
  readonly code: Code;

  constructor(code: Code, message: string, options?: { cause?: unknown }) {
    super(message, options?.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
  }
}
brand(KitError, 'KitError');

/** An option or argument was refused. */
export class OptionError extends KitError<'INVALID_OPTION'> {
  override name = 'OptionError';
  /** The dotted path of the option, such as `wait.timeout`. */
  readonly option: string;

  constructor(option: string, problem: string, options?: { cause?: unknown }) {
    super('INVALID_OPTION', `Invalid option "${option}": ${problem}`, options);
    this.option = option;
  }
}
brand(OptionError, 'OptionError');

/** Work was started on a client after `close()` was called on it or on one of its variants. */
export class ClosedError extends KitError<'CLIENT_CLOSED'> {
  override name = 'ClosedError';

  constructor(client: string) {
    super('CLIENT_CLOSED', `This ${client} is closed. Create a new one to do more work.`);
  }
}
brand(ClosedError, 'ClosedError');

/** Names a refused value. Text is left out, since it may be a password in the wrong place. */
export function describeValue(value: unknown): string {
  if (value === null || ['number', 'boolean', 'undefined'].includes(typeof value)) {
    return String(value);
  }
  if (value === '') return 'an empty string';
  if (Array.isArray(value)) return 'a list';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}

/** Also true for an error of another realm. Under Jest, all of Node's own errors are such. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value) || value instanceof DOMException;
}
