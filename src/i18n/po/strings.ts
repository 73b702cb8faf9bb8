import { decodeAs } from './charset.js';

/** `index` is the place in the line, from 0. */
type Fail = (problem: string, index: number) => never;

const BYTE = /\\(?:([0-7]{1,3})|x([\da-fA-F]{1,2}))/g;
const ESCAPE = new RegExp(`(?<bytes>(?:${BYTE.source})+)|\\\\.`, 'gs');
const CHARACTERS = new Map(
  Object.entries({ n: '\n', t: '\t', r: '\r', a: '\x07', b: '\b', f: '\f', v: '\v' }),
);

/** Joins the quoted strings from `start` to the end of the line, or to a comment. */
export function readStrings(line: string, start: number, charset: string, fail: Fail): string {
  let text = '';
  let at = start;
  do {
    if (line[at] !== '"') fail('expected text in double quotes. Inside it, write \\" for ".', at);
    const end = closingQuote(line, at) ?? fail('this text has no closing quote.', at);
    const first = at + 1;
    text += withoutEscapes(line.slice(first, end), charset, (problem, index) =>
      fail(problem, first + index),
    );
    at = skipSpace(line, end + 1);
  } while (at < line.length && line[at] !== '#');
  return text;
}

export function skipSpace(line: string, start: number): number {
  return line.length - line.slice(start).trimStart().length;
}

function closingQuote(line: string, opening: number): number | undefined {
  for (let at = opening + 1; at < line.length; at += line[at] === '\\' ? 2 : 1) {
    if (line[at] === '"') return at;
  }
  return undefined;
}

function withoutEscapes(text: string, charset: string, fail: Fail): string {
  return text.replace(ESCAPE, (sequence, bytes, _octal, _hex, index: number) => {
    if (bytes !== undefined) {
      const codes = Array.from(sequence.matchAll(BYTE), ([, octal, hex = '']) =>
        octal ? Number.parseInt(octal, 8) : Number.parseInt(hex, 16),
      );
      const decoded = codes.every((code) => code < 256) && decodeAs(charset, Buffer.from(codes));
      return typeof decoded === 'string'
        ? decoded
        : fail(`these escaped bytes are not valid ${charset}.`, index);
    }
    const character = sequence.charAt(1);
    if (`\\"'?`.includes(character)) return character;
    return (
      CHARACTERS.get(character) ?? fail(`${sequence} is not an escape. Write \\\\ for \\.`, index)
    );
  });
}
