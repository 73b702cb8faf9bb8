import { innerMethod } from '../core/decorator.js';
import { REDACTED } from './secrets.js';

const COMMENT_OR_TEXT = /\/\*.*?\*\/|\/\/[^\n]*|(["'])(?:\\.|(?!\1)[^\\])*\1/gs;
const BARE_ARROW = /^(?:async\s+)?([\p{ID_Continue}$]+)\s*=>/u;
/** All before the parameters. A computed name that holds brackets of its own does not match. */
const HEAD = /^[^([`]*(?:\[[^([\]`]*\]\s*)?\(/;
const PLAIN_PARAMETER = /^\s*([\p{ID_Continue}$]+)\s*(?:=|$)/u;

type Names = readonly (string | undefined)[];

/**
 * The arguments by the names of their parameters, which is how a password in `login(user, password)`
 * is known for one. Text under no name, or the one letter that a minifier leaves, is withheld.
 */
export function namedArguments(args: readonly unknown[], names: Names): [string, unknown][] {
  return args.map((value, index) => {
    const name = names[index] ?? '';
    return [name || String(index), name.length < 2 && holdsBareText(value) ? REDACTED : value];
  });
}

/** Read from the source. A pattern, a rest parameter and a bound function give no name. */
export function parameterNames(fn: object): Names {
  const inner = innerMethod(fn);
  if (inner) return parameterNames(inner);
  const source = Function.prototype.toString.call(fn).replace(COMMENT_OR_TEXT, ' ');
  const bare = BARE_ARROW.exec(source);
  if (bare) return [bare[1]];
  const head = HEAD.exec(source);
  if (!head) return [];
  const parameters = [''];
  let depth = 0;
  for (const character of source.slice(head[0].length)) {
    // A regular expression or a template could hide a comma, and shift every later name.
    if ('/`'.includes(character)) break;
    if ('([{'.includes(character)) depth++;
    if (')]}'.includes(character) && --depth < 0) break;
    if (character === ',' && depth === 0) parameters.push('');
    else parameters[parameters.length - 1] += character;
  }
  return parameters.map((parameter) => PLAIN_PARAMETER.exec(parameter)?.[1]);
}

function holdsBareText(value: unknown): boolean {
  try {
    return (Array.isArray(value) ? value : [value]).some((each) => typeof each === 'string');
  } catch {
    // A revoked proxy, or a list with a getter that throws.
    return true;
  }
}
