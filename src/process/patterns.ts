import { isRegExp } from 'node:util/types';
import { type Rule, rule } from '../core/options.js';

/** Text that a line contains, an expression that it matches, or a test of it. */
export type LinePattern = string | RegExp | ((text: string) => boolean);

export const patternRule = rule.check<LinePattern>(
  'text, a regular expression or a function',
  (given) => typeof given === 'string' || typeof given === 'function' || isRegExp(given),
);

/** One pattern, or a list of them. */
export const patternsRule: Rule<readonly LinePattern[]> = (given, option) =>
  Array.isArray(given) ? rule.list(patternRule)(given, option) : [patternRule(given, option)];

export function matches(pattern: LinePattern, text: string): boolean {
  if (typeof pattern === 'string') return text.includes(pattern);
  // Unlike `test`, `search` does not carry a global expression's position to the next line.
  return typeof pattern === 'function' ? pattern(text) : text.search(pattern) >= 0;
}

export function describePattern(pattern: LinePattern): string {
  if (typeof pattern === 'function') return 'a line that the function accepts';
  return typeof pattern === 'string' ? `a line with "${pattern}"` : `a line matching ${pattern}`;
}
