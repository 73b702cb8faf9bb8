import { isError } from '../core/errors.js';
import { isPlainObject } from '../core/prototype.js';

/** The arguments of a log call, sorted by what they stand for. */
export interface Call {
  /** Objects of fields, and errors. */
  readonly sources: object[];
  message: unknown;
  /** One for each placeholder in `message`. */
  readonly formatted: unknown[];
  /** What is left, for which pino has no place. */
  readonly rest: unknown[];
}

const PERCENT = /%(?:([sdifjoO%])(?=([a-z])?))?/g;

/** pino drops what follows the message, and lets any `%` in the message use up an argument. */
export function readCall(args: readonly unknown[]): Call {
  const call: Call = { sources: [], message: undefined, formatted: [], rest: [] };
  const [first] = args;
  let next = first == null ? 1 : 0;
  if (typeof first === 'object' && first !== null) call.sources.push(args[next++] as object);
  while (next < args.length && isSource(args[next])) call.sources.push(args[next++] as object);
  call.message = args.length === 1 && first === null ? null : args[next++];
  if (next >= args.length) return call;

  const left = args.slice(next);
  if (typeof call.message === 'string') call.message = fill(call.message, left, call.formatted);
  for (const arg of left) {
    if (isSource(arg)) call.sources.push(arg);
    else if (arg !== undefined) call.rest.push(arg);
  }
  // The message shows only an error's text.
  call.sources.push(...(call.formatted.filter((arg) => isSource(arg) && isError(arg)) as Error[]));
  return call;
}

/** Moves arguments from `left` to `formatted`, and escapes each `%` that takes none. */
function fill(message: string, left: unknown[], formatted: unknown[]): string {
  const template = message.replace(PERCENT, (whole, kind?: string, letterAfter?: string) => {
    if (kind === '%') return whole;
    const [arg] = left;
    const numeric = kind === 'd' || kind === 'i' || kind === 'f';
    // `%d0` in a URL, or `%off`, is no place for fields or an error.
    if (!kind || left.length === 0 || ((numeric || letterAfter) && isSource(arg)))
      return `%${whole}`;
    formatted.push(left.shift());
    return arg === undefined || (numeric && !readsAsNumber(arg)) ? '%s' : whole;
  });
  // pino reads a message as a template only when it has arguments.
  return formatted.length > 0 ? template : template.replaceAll('%%', '%');
}

function readsAsNumber(value: unknown): boolean {
  if (typeof value === 'string') return !Number.isNaN(Number(value));
  return typeof value === 'number' || typeof value === 'boolean';
}

function isSource(value: unknown): value is object {
  if (typeof value !== 'object') return false;
  try {
    return isError(value) || isPlainObject(value);
  } catch {
    // A revoked proxy.
    return false;
  }
}
