import { decodeAs } from './charset.js';

/** `index` is the place in the file's text. */
type Fail = (problem: string, index: number) => never;

const PLAIN = /[^"\\\n]+/y;
const BYTE = /\\(?:([0-7]{1,3})|x([\da-fA-F]+))/y;
const SPACE = /\s*/y;
const CHARACTERS = new Map([
  ...Object.entries({ n: '\n', t: '\t', r: '\r', a: '\x07', b: '\b', f: '\f', v: '\v' }),
  ...Array.from(`\\"'?`, (same) => [same, same] as const),
  // A backslash at the end of a line joins it to the next.
  ['\n', ''],
]);

export function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

export function skipSpace(text: string, start: number): number {
  for (let at = start; ; at += 2) {
    at += matchAt(SPACE, text, at)?.[0].length ?? 0;
    if (!text.startsWith('\\\n', at)) return at;
  }
}

/** Returns a function that joins the quoted strings from `start` on, and says where they end. */
export function stringReader(text: string, charset: string, fail: Fail) {
  // Joining millions of short pieces as strings would fill the heap.
  const output = Buffer.allocUnsafe(text.length * 2);
  const bytes = Buffer.allocUnsafe(text.length);
  let [length, byteCount, bytesAt] = [0, 0, 0];

  /** The escaped bytes of one character may be spread over two strings. */
  function append(piece: string): void {
    if (byteCount > 0) {
      const decoded =
        decodeAs(charset, bytes.subarray(0, byteCount)) ??
        fail(`these escaped bytes are not valid ${charset}.`, bytesAt);
      length += output.write(decoded, length, 'utf16le');
      byteCount = 0;
    }
    length += output.write(piece, length, 'utf16le');
  }

  /** Returns the length of the escape. */
  function appendEscape(at: number): number {
    const character = CHARACTERS.get(text.charAt(at + 1));
    if (character !== undefined) {
      append(character);
      return 2;
    }
    const [sequence, octal, hex = ''] =
      matchAt(BYTE, text, at) ??
      fail(`${text.slice(at, at + 2)} is not an escape. Write \\\\ for \\.`, at);
    if (byteCount === 0) bytesAt = at;
    // As in msgfmt, only the lowest byte of a larger number counts.
    bytes[byteCount++] = octal ? Number.parseInt(octal, 8) : Number.parseInt(hex.slice(-2), 16);
    return sequence.length;
  }

  return (start: number): { value: string; end: number } => {
    if (text[start] !== '"') fail('expected text in double quotes.', start);
    length = 0;
    let at = start;
    for (; text[at] === '"'; at = skipSpace(text, at + 1)) {
      const opening = at++;
      while (text[at] !== '"') {
        const plain = matchAt(PLAIN, text, at)?.[0];
        if (plain) append(plain);
        else if (text[at] !== '\\') fail('this text has no closing quote.', opening);
        at += plain ? plain.length : appendEscape(at);
      }
    }
    append('');
    // A zero byte ends a text in gettext.
    return { value: output.toString('utf16le', 0, length).split('\0', 1)[0] as string, end: at };
  };
}
