import { brand } from '../core/copies.js';
import { KitError } from '../core/errors.js';
import { refuse } from '../core/options.js';

/** A text is past the limit of the function that it was given to. Nothing was computed. */
export class TextTooLongError extends KitError<'TEXT_TOO_LONG'> {
  override name = 'TextTooLongError';
  /** The greatest `length` that is accepted. */
  readonly limit: number;

  constructor(argument: string, length: number, limit: number) {
    super('TEXT_TOO_LONG', `"${argument}" has a length of ${length}, and the limit is ${limit}.`);
    this.limit = limit;
  }
}
brand(TextTooLongError, 'TextTooLongError');

/** Limits are in UTF-16 units, so that a refusal does not have to read the text. */
export function checkText(given: unknown, argument: string, limit: number): void {
  if (typeof given !== 'string') refuse(argument, 'text', given);
  if (given.length > limit) throw new TextTooLongError(argument, given.length, limit);
}
