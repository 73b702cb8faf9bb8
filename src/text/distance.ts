import { alphabetFor, type CompareOptions } from './alphabet.js';
import { splitCharacters } from './characters.js';
import { checkText } from './input.js';
import { closeness, levenshtein } from './levenshtein.js';

const LONGEST = 10_000;

/** The fewest characters to insert, delete or replace to turn one text into the other. */
export function editDistance(left: string, right: string, options?: CompareOptions): number {
  return compare(levenshtein, left, right, options);
}

/** From 0 to 1: the share of the longer text that needs no edit. Two empty texts give 1. */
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
