import { newRedactor } from '../log/loggers.js';
import { namedArguments, parameterNames } from '../log/named-arguments.js';
import { type JSONValue, safeSerialize } from './safe-serialize.js';

const LIMITS = { maxDepth: 8, maxItems: 50, maxLength: 1000, maxValues: 1000 };

/** A masked copy of a call's arguments, by name, that is small enough to keep on an error. */
export function redactedArguments(
  fn: object,
  args: readonly unknown[],
  secretNames: readonly string[],
): JSONValue {
  const named = namedArguments(args.slice(0, LIMITS.maxItems), parameterNames(fn));
  // One at a time, so that a large argument leaves room for those after it.
  const entries = named.flatMap(([name, value]) => {
    const copy = newRedactor(secretNames).property({ [name]: value }, name);
    return copy === undefined ? [] : [[name, safeSerialize(copy, LIMITS)] as const];
  });
  const more = args.length - LIMITS.maxItems;
  return { ...Object.fromEntries(entries), ...(more > 0 && { '…': `[${more} more]` }) };
}
