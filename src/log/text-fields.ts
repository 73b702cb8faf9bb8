import type { Hidden, SecretNames } from './secret-names.js';
import { bracketEnd, endAt, matchAt, quoteEnd } from './text-values.js';

export const REDACTED = '[redacted]';

/** What to write from the end of a field's name up to `end`. */
type Masked = readonly [replacement: string, end: number];

interface Field {
  readonly text: string;
  /** The match of the syntax's `name`. */
  readonly match: RegExpExecArray;
  /** Where the value begins. */
  readonly start: number;
  readonly hidden: Hidden;
}

/** One way to write named values in text. */
interface Syntax {
  /** Text without it has no such field. */
  readonly mark: string;
  /** Ends where the value begins, and has the name in its first or second group. */
  readonly name: RegExp;
  mask(field: Field): Masked | undefined;
}

// Names are read backwards from their separator, and only so far, so that long text stays cheap.
const NAME_LETTER = String.raw`\w\x80-\uffff$-`;
const NUMBER = /^-?\d+(?:\.\d+)?$/;
/** A space, `&`, or the end of the JSON string that holds the form. */
const FORM_VALUE_END = /[\s&]|\\{0,7}"[,}\]]|\\u0026/g;
const JSON_NUMBER = /-?\d[\d.eE+-]{0,400}n?(?=\s{0,64}(?:[,}\\]|$))/y;
const OPENING_QUOTE = /\\{0,15}["'`]/y;
const HEADER_IN_PROSE = /(?:authorization|cookie|api-key)$|^x-/i;

/** Forms, query strings and connection strings: `name=value`. */
const assignment: Syntax = {
  mark: '=',
  name: new RegExp(String.raw`=(?<=(\\?[.%+[\]${NAME_LETTER}]{1,128})=)`, 'g'),
  mask({ text, start, hidden }) {
    const quote = matchAt(OPENING_QUOTE, text, start);
    const closed = quote ? quoteEnd(text, start + quote.length, quote) : text.length;
    const end = closed < text.length ? closed + quote.length : endAt(FORM_VALUE_END, text, start);
    // An empty value at the end of a JSON string, or the padding of base64.
    if (start === endAt(FORM_VALUE_END, text, start) || /^=+$/.test(text.slice(start, end))) return;
    return isKept(text.slice(start, end), hidden) ? undefined : [REDACTED, end];
  },
};

/** JSON, also inside JSON strings, what `inspect` prints, and HTTP headers: `name: value`. */
const property: Syntax = {
  mark: ':',
  name: new RegExp(
    String.raw`:(?=[\s"'\\{[\d-])(?<=(?:["']([^"'\n]{0,127}[^"'\n\\])(?<quote>\\{0,15}["'])\s{0,8}|(?<inObject>[{,]\s{0,64})?(?<bare>[${NAME_LETTER}]{1,128}) ?):)\s*`,
    'g',
  ),
  mask({ text, match, start, hidden }) {
    const { quote: nameQuote = '', inObject, bare = '' } = match.groups ?? {};
    // The first line of a stack: `TokenExpiredError: "exp" has passed`.
    if (/(?:Error|Exception)$/.test(bare)) return;
    const quote = matchAt(OPENING_QUOTE, text, start);
    if (quote) {
      const end = quoteEnd(text, start + quote.length, quote);
      return end > start + quote.length ? [quote + REDACTED, end] : undefined;
    }
    const afterHeader = text.startsWith('\r\n', match.index - bare.length - 2);
    if (bare && match[0] === ': ' && (afterHeader || HEADER_IN_PROSE.test(bare))) {
      return [REDACTED, endAt(/[\r\n]/g, text, start)];
    }
    // Without quotes, it may be prose: `Cannot renew the token: 401`.
    if (!nameQuote && !inObject) return;
    const number = hidden.numbers ? matchAt(JSON_NUMBER, text, start) : '';
    const end = number ? start + number.length : bracketEnd(text, start);
    return end > start ? [nameQuote + REDACTED + nameQuote, end] : undefined;
  },
};

const multipart: Syntax = {
  mark: 'form-data;',
  name: /form-data; ?name="([^"\r\n]{1,128})"[^\r\n]{0,512}(?:\r?\n[^\r\n]{1,512}){0,8}\r?\n\r?\n/g,
  mask: ({ text, start }) => [REDACTED, endAt(/\r?\n--/g, text, start)],
};

const element: Syntax = {
  mark: '</',
  name: /<(?:[\w.-]{1,64}:)?([\w.-]{1,128})(?:\s[^<>]{0,512})?(?<!\/)>/g,
  mask({ text, match, start }) {
    const end = text.indexOf(`</${match[0].slice(1, match[0].search(/[\s>]/))}>`, start);
    // Not closed, so it is a placeholder in a sentence: `send <token> to </login>`.
    return end > start ? [REDACTED, end] : undefined;
  },
};

const SYNTAXES = [multipart, element, assignment, property];

/** Masks the value of each field in `text` that has a secret's name, and leaves the rest as it is. */
export function maskFields(text: string, names: SecretNames): string {
  let shown = text;
  for (const syntax of SYNTAXES) {
    if (shown.includes(syntax.mark)) shown = maskIn(shown, syntax, names);
  }
  return shown;
}

function maskIn(text: string, { name: pattern, mask }: Syntax, names: SecretNames): string {
  let shown = '';
  let copied = 0;
  pattern.lastIndex = 0;
  for (let match = pattern.exec(text); match; match = pattern.exec(text)) {
    const name = match[1] ?? match.groups?.bare ?? '';
    const hidden = names.hides(name) || (/[%\\]/.test(name) && names.hides(unescaped(name)));
    const start = pattern.lastIndex;
    if (!hidden || hidden.onlyIf?.(text.slice(start)) === false) continue;
    const masked = mask({ text, match, start, hidden });
    if (!masked) continue;
    shown += text.slice(copied, start) + masked[0];
    copied = masked[1];
    pattern.lastIndex = copied;
  }
  return copied === 0 ? text : shown + text.slice(copied);
}

function isKept(value: string, { flags, numbers }: Hidden): boolean {
  return (!flags && (value === 'true' || value === 'false')) || (!numbers && NUMBER.test(value));
}

/** A name without the escapes of a form or of JSON. */
function unescaped(name: string): string {
  const plain = name
    .replace(/^\\(?:[nrt]|u0026)/, '')
    .replace(/\\+u([\da-f]{4})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return new URLSearchParams(`=${plain}`).get('') ?? plain;
}
