import { unescape as percentDecode } from 'node:querystring';
import { SecretNames } from './secret-names.js';
import { maskFields, REDACTED } from './text-fields.js';

export { REDACTED };

const MAY_HOLD_SECRET = /[=:<]|[Bb]earer/;

// Credentials that no field's name gives away. Each pattern keeps its first group, and is tried only
// on text with its mark. Repeats that could backtrack are bounded, so long text stays cheap.
const UNNAMED: readonly { mark: string; pattern: RegExp }[] = [
  // People leave `@`, `/` and `#` in passwords unescaped, so this runs to the last `@`, short of
  // the next URL or JSON field. `https://host:8080/@scope` is the exception: a port and a path.
  {
    mark: '@',
    pattern:
      /(:\/\/[^\s:/[]{0,256}:)(?!(?<=(?:http|ws)s?:\/\/[^\s:/]*:)\d+[/?#])(?:(?!",|\\",|:\/\/)\S){1,2048}(?=@)/gi,
  },
  { mark: '@', pattern: /(https?:\/\/)[^\s:/?#@"']{1,2048}(?=@)/gi },
  // `key` is an ordinary name, but in the query of a URL it is how many APIs take their key.
  { mark: '?', pattern: /([?&]key=)(?<=\?[^\s?]{0,2048})(?:(?!\\?"[,}\]])[^\s&])+/gi },
  { mark: 'earer ', pattern: /(\b[Bb]earer )(?=[a-z]{0,20}[\dA-Z_]|[\w.~+/-]{20})[\w.~+/=-]+/g },
  // Redis quotes the arguments of a command that it does not know, which may be AUTH or HELLO.
  { mark: 'with args beginning', pattern: /(with args beginning with: ).+/g },
];
const KEEP_FIRST_GROUP = `$1${REDACTED}`;
const FORM_VALUE = /(?<==)[\w%+.*~!'()-]+/g;
const ENCODED_SEPARATOR = /%3[ad]/i;
const MAX_DECODINGS = 3;

/** Masks the credentials that text is known to carry: in URLs, headers, JSON and forms. */
export function redactText(text: string, names = SecretNames.builtIn): string {
  if (!MAY_HOLD_SECRET.test(text)) return text;
  try {
    return mask(text, names, MAX_DECODINGS);
  } catch {
    // A secret of many megabytes exhausts the stack of the regular expression engine.
    return REDACTED;
  }
}

function mask(text: string, names: SecretNames, decodings: number): string {
  let shown = text;
  for (const { mark, pattern } of UNNAMED) {
    if (shown.includes(mark)) shown = shown.replace(pattern, KEEP_FIRST_GROUP);
  }
  shown = maskFields(shown, names);
  if (decodings === 0 || !shown.includes('%3')) return shown;
  // A form's value may be a whole URL or JSON document, as in `payload=%7B%22token%22%3A…`.
  return shown.replace(FORM_VALUE, (value) => {
    if (!ENCODED_SEPARATOR.test(value)) return value;
    const plain = percentDecode(value.replaceAll('+', ' '));
    const masked = mask(plain, names, decodings - 1);
    return masked === plain ? value : encodeURIComponent(masked);
  });
}
