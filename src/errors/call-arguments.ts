import { innerMethod } from '../core/decorator.js';
import { newRedactor } from '../log/loggers.js';
import { REDACTED } from '../log/secrets.js';
import { type JSONValue, safeSerialize } from './safe-serialize.js';

const LIMITS = { maxDepth: 8, maxItems: 50, maxLength: 1000, maxValues: 1000 };

const COMMENT_OR_TEXT = /\/\*.*?\*\/|\/\/[^\n]*|(["'`])(?:\\.|(?!\1)[^\\])*\1/gs;
const BARE_ARROW = /^(?:async\s+)?([\p{ID_Continue}$]+)\s*=>/u;
const PLAIN_PARAMETER = /^\s*([\p{ID_Continue}$]+)\s*(?:=|$)/u;

type Names = readonly (string | undefined)[];

/**
 * The arguments by the names of their parameters, which is how a password in `login(user, password)`
 * is known for one. Text whose parameter has no name could be anything, so it is withheld.
 */
export function redactedArguments(
  args: readonly unknown[],
  names: Names,
  secretNames: readonly string[],
): JSONValue {
  // One at a time, so that a large argument leaves room for those after it.
  const entries = args.slice(0, LIMITS.maxItems).flatMap((value, index) => {
    const name = names[index];
    const shown = name || typeof value !== 'string' ? value : REDACTED;
    const key = name ?? String(index);
    const copy = newRedactor(secretNames).property({ [key]: shown }, key);
    return copy === undefined ? [] : [[key, safeSerialize(copy, LIMITS)] as const];
  });
  const more = args.length - LIMITS.maxItems;
  return { ...Object.fromEntries(entries), ...(more > 0 && { '…': `[${more} more]` }) };
}

/** Read from the source. A pattern, a rest parameter and a bound function give no name. */
export function parameterNames(fn: object): Names {
  const inner = innerMethod(fn);
  if (inner) return parameterNames(inner);
  const source = Function.prototype.toString.call(fn).replace(COMMENT_OR_TEXT, ' ');
  const bare = BARE_ARROW.exec(source);
  if (bare) return [bare[1]];
  const parameters = [''];
  let depth = 0;
  for (const character of source.slice(source.indexOf('(') + 1)) {
    // A regular expression in a default value could hide a comma, and shift every later name.
    if (character === '/') break;
    if ('([{'.includes(character)) depth++;
    if (')]}'.includes(character) && --depth < 0) break;
    if (character === ',' && depth === 0) parameters.push('');
    else parameters[parameters.length - 1] += character;
  }
  return parameters.map((parameter) => PLAIN_PARAMETER.exec(parameter)?.[1]);
}
