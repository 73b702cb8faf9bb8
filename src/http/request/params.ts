import { OptionError } from '../../core/errors.js';
import { isRecord, type Rule, refuse } from '../../core/options.js';
import { fieldText } from './query.js';

/** The values for the `{name}` placeholders of a URL. */
export type HTTPParams = Readonly<Record<string, string | number | bigint | boolean | Date>>;

export type EncodedParams = ReadonlyMap<string, string>;

const PLACEHOLDER = /\{([\p{L}\p{N}_.$-]+)\}/gu;
/** A URL object has encoded the braces of its path. */
const ENCODED_PLACEHOLDER = /%7B([\w.$-]+)%7D/gi;
const IN_ORIGIN = /^\s*[^/?#]*:\/\/[\s/\\]*[^/?#]*\{/;

export const paramsRule: Rule<EncodedParams> = (given, option) => {
  if (!isRecord(given)) refuse(option, 'an object', given);
  const entries = Object.entries(given);
  return new Map(entries.map(([name, value]) => [name, encode(value, `${option}.${name}`)]));
};

function encode(value: unknown, option: string): string {
  const text = fieldText(value, option);
  try {
    return encodeURIComponent(text);
  } catch {
    throw new OptionError(option, 'the text has half of a surrogate pair');
  }
}

/** Every placeholder needs a value, and every value a placeholder. */
export function fillParams(url: unknown, params: EncodedParams): unknown {
  const template = url instanceof URL ? url.href.replace(ENCODED_PLACEHOLDER, '{$1}') : url;
  if (typeof template !== 'string') return url;
  if (IN_ORIGIN.test(template)) {
    throw new OptionError('params', 'a placeholder cannot stand in the host of a URL');
  }
  const unused = new Set(params.keys());
  const filled = template.replace(PLACEHOLDER, (placeholder, name: string, at: number) => {
    const value = params.get(name);
    if (value === undefined) {
      throw new OptionError(`params.${name}`, `the URL has ${placeholder}, which has no value`);
    }
    // These stay what they are when encoded, and would name another resource.
    if (/^\.{0,2}$/.test(value) && !/[?#]/.test(template.slice(0, at))) {
      throw new OptionError(`params.${name}`, 'a path segment cannot be empty, "." or ".."');
    }
    unused.delete(name);
    return value;
  });
  const [name] = unused;
  if (name === undefined) return filled;
  const problem = `the URL has no {${name}}. Fields for the query string go in "query"`;
  throw new OptionError(`params.${name}`, problem);
}
