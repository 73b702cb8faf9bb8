import { OptionError } from '../../core/errors.js';
import { isRecord, type Rule, refuse } from '../../core/options.js';

/** Names ignore case. `null` removes a header, and `undefined` leaves it as it was. */
export type HTTPHeaders = Headers | Readonly<Record<string, string | number | null | undefined>>;

/** Checked headers by lower-case name. */
export type HeaderMap = Readonly<Record<string, string>>;
export type HeaderChanges = Readonly<Record<string, string | null>>;

export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
export const HEADER_VALUE = /^[\t\x20-\x7e\x80-\xff]*$/;

const MANAGED_BY_TRANSPORT = new Set(['transfer-encoding', 'keep-alive', 'upgrade', 'expect']);

export const headerNameRule: Rule<string> = (given, option) =>
  typeof given === 'string' && TOKEN.test(given) && given !== '__proto__'
    ? given.toLowerCase()
    : refuse(option, 'header names of letters, digits and hyphens', given);

export const headerValueRule: Rule<string> = (given, option) => {
  if (Number.isFinite(given)) return String(given);
  if (typeof given !== 'string') refuse(option, 'text or a number', given);
  if (HEADER_VALUE.test(given)) return given;
  throw new OptionError(option, 'a header holds Latin-1 text, with no line break or control code');
};

/** Merges name by name. */
export const headersRule: Rule<HeaderChanges> = (given, option, current) => {
  const changes = { ...current };
  for (const [key, value] of entriesOf(given, option)) {
    if (value === undefined) continue;
    const name = headerNameRule(key, option);
    if (value !== null && MANAGED_BY_TRANSPORT.has(name)) {
      throw new OptionError(`${option}.${name}`, 'the transport manages this header');
    }
    changes[name] = value === null ? null : headerValueRule(value, `${option}.${name}`);
  }
  return Object.freeze(changes);
};

function entriesOf(given: unknown, option: string): Iterable<[string, unknown]> {
  if (isRecord(given)) return Object.entries(given);
  // By tag, because undici's Headers is not the global class.
  if (Object.prototype.toString.call(given) === '[object Headers]') return given as Headers;
  return refuse(option, 'an object or Headers', given);
}

export function changeHeaders(headers: HeaderMap, changes: HeaderChanges): HeaderMap {
  const changed = { ...headers };
  for (const [name, value] of Object.entries(changes)) {
    if (value === null) delete changed[name];
    else changed[name] = value;
  }
  return changed;
}

export function filterHeaders<Value>(
  headers: Readonly<Record<string, Value>>,
  keep: (name: string, value: Value) => boolean,
): Record<string, Value> {
  return Object.fromEntries(Object.entries(headers).filter(([name, value]) => keep(name, value)));
}
