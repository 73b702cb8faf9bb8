import { ownValue, printed, type Values } from '../placeholders.js';
import { BAD_NESTING, NOT_ESCAPED, SINGLE_BRACES, UNSUPPORTED_OPTION } from '../warnings.js';
import { type Formatting, formatted } from './formats.js';

const PLACEHOLDER = /\{\{([^{}]+)\}\}/g;
const NESTING = /\$t\((?:((?:[^()]|\([^()]*\)){1,2000})\))?/;
const PIECE = new RegExp(`${PLACEHOLDER.source}|${NESTING.source}|\\{(\\w+)\\}`, 'g');
/** `key`, then perhaps `, { options }`, then perhaps `, formats`. */
const REFERENCE = /^((?:\{\{[^{}]*\}\}|[^,])*)(?:,\s*(\{.*\}))?(.*)$/s;
const HTML_TAG = /<\/?[a-z][^<>]*>/i;
const UNSUPPORTED = [
  ...['lng', 'lngs', 'fallbackLng', 'ns', 'keyPrefix', 'keySeparator', 'nsSeparator', 'replace'],
  ...['returnObjects', 'returnDetails', 'joinArrays', 'postProcess', 'skipInterpolation'],
];

export interface Filling extends Formatting {
  /** The text of another key, or `undefined` if there is none or the nesting has no end. */
  nested(key: string, values: Values): string | undefined;
}

/** One pass, so that a value is never expanded. A placeholder with no value stays as it is. */
export function fillI18next(text: string, filling: Filling): string {
  const { values, warn } = filling;
  for (const option of values ? UNSUPPORTED : []) {
    const isIgnored = ownValue(values, option) !== undefined && !text.includes(option);
    if (isIgnored) warn(UNSUPPORTED_OPTION, { option });
  }
  return text.replace(PIECE, (piece, inner?: string, reference?: string, single?: string) => {
    if (inner !== undefined) {
      const value = placeholderText(inner, filling);
      const wasEscaped = value?.includes('<') && !inner.startsWith('-');
      if (wasEscaped && HTML_TAG.test(text)) warn(NOT_ESCAPED, { placeholder: piece });
      return value ?? piece;
    }
    if (single !== undefined) {
      if (ownValue(values, single) !== undefined) warn(SINGLE_BRACES, { placeholder: piece });
      return piece;
    }
    const nested = reference === undefined ? undefined : nestedText(reference, filling);
    if (nested === undefined) warn(BAD_NESTING, { nesting: piece });
    return nested ?? piece;
  });
}

/** `inner` is such as `name`, `- name` or `price, currency(EUR)`. */
function placeholderText(inner: string, filling: Filling): string | undefined {
  const [written = '', ...formats] = inner.replace(/^-/, '').split(',');
  const name = written.trim();
  const { values = {} } = filling;
  const isOwn = Object.hasOwn(values, name);
  const value = isOwn ? values[name] : valueAt(values, name.split('.'));
  if (value === undefined || value === null) return isOwn || value === null ? '' : undefined;
  return printed(formatted(value, name, formats.join(','), filling));
}

/** `user.name` may be a getter of a class, and is never a method or part of `Object`. */
function valueAt(values: Values, path: string[]): unknown {
  let value: unknown = values;
  for (const name of path) {
    if (value === undefined || value === null || name in Object.prototype) return undefined;
    value = (value as Values)[name];
    if (typeof value === 'function') return undefined;
  }
  return value;
}

function nestedText(reference: string, filling: Filling): string | undefined {
  const [, key = '', json = '{}', formats = ''] = REFERENCE.exec(reference) ?? [];
  const filled = (text: string, encode = (value: string) => value) =>
    text.replace(PLACEHOLDER, (piece, inner) => encode(placeholderText(inner, filling) ?? piece));
  let options: Values;
  try {
    const doubleQuoted = json.includes('"') ? json : json.replaceAll("'", '"');
    // Escaped, so that a quote in a value cannot add options.
    options = JSON.parse(filled(doubleQuoted, (value) => JSON.stringify(value).slice(1, -1)));
  } catch {
    return undefined;
  }
  const name = filled(key).trim();
  const text = filling.nested(name, { ...filling.values, defaultValue: undefined, ...options });
  return text && printed(formatted(text, name, formats, filling));
}
