import { alphabetFor, type CompareOptions } from './alphabet.js';
import { splitCharacters } from './characters.js';
import { checkText } from './input.js';
import { closeness, levenshtein } from './levenshtein.js';

const LONGEST = 10_000;

/**
 * The Levenshtein distance: the fewest characters to insert, delete or replace to turn one text
 * into the other.
 *
 * @throws `TextTooLongError` when a text's `length` is over 10,000.
 */
export function editDistance(left: string, right: string, options?: CompareOptions): number {
  return compare(levenshtein, left, right, options);
}

/**
 * A score from 0 to 1: the share of the longer text that needs no edit. Two empty texts give 1.
 *
 * @throws `TextTooLongError` when a text's `length` is over 10,000.
 */
export function similarity(left: string, right: string, options?: CompareOptions): number {
  return compare(closeness, left, right, options);
}

function compare(
  measure: typeof levenshtein,
  left: string,
  right: string,
  options: CompareOptions | undefined,
): number {
  checkText(left, 'left', LONGEST);
  checkText(right, 'right', LONGEST);
  const alphabet = alphabetFor(options);
  const encode = (text: string) => alphabet.encode(splitCharacters(text));
  return measure(encode(left), encode(right), alphabet.size);
}
