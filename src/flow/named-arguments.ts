import { innerMethod } from '../core/decorator.js';
import { REDACTED } from '../log/secrets.js';

const LEADING_PARAMETERS = /^[\w$#*\s]*\(([\w$,\s]*[,)=])|^(?:async\s+)?([\w$]+)\s*=>/;

/** From the source, up to the first default value, pattern, rest parameter or comment. */
export function leadingParameters(fn: object): readonly string[] {
  const inner = innerMethod(fn);
  if (inner) return leadingParameters(inner);
  const match = LEADING_PARAMETERS.exec(Function.prototype.toString.call(fn));
  return (match?.[1] ?? match?.[2])?.match(/[\w$]+/g) ?? [];
}

/**
 * Only its name tells that an argument is a password. Text is therefore withheld if its parameter
 * has no name, or a single letter as a minifier leaves.
 */
export function namedArguments(args: readonly unknown[], names: readonly string[]): object {
  return Object.fromEntries(
    args.map((value, index) => {
      const name = names[index] ?? '';
      return [name || index, name.length < 2 && holdsBareText(value) ? REDACTED : value];
    }),
  );
}

function holdsBareText(value: unknown): boolean {
  return (Array.isArray(value) ? value : [value]).some((each) => typeof each === 'string');
}
