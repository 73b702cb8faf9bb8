import { parse } from '@humanwhocodes/momoa';

/** A syntax tree takes some hundred times the memory of its text. */
const LONGEST_PARSED = 256 * 1024;

/** Text, with a colon if it is a key; a brace; or a number without its sign. */
const TOKEN = /("[^"]*")(\s*:)?|[{}]|\d[\d.eE+-]*/g;

/** `JSON.parse` does not always give a position. */
export function syntaxErrorPlace(text: string): string {
  if (text.length > LONGEST_PARSED) return '';
  try {
    parse(text);
  } catch (error) {
    const { line, column } = error as { line?: number; column?: number };
    if (line !== undefined) return ` at line ${line}, column ${column}`;
  }
  return '';
}

/** Names what `JSON.parse` drops from valid JSON without a word, and a save would then lose. */
export function findLoss(text: string): string | undefined {
  const lineAt = (index: number) => text.slice(0, index).replace(/[^\n]+/g, '').length + 1;
  const openObjects: Set<string>[] = [];
  // With the escapes blanked out, each quote starts or ends a text.
  for (const match of text.replace(/\\./g, '__').matchAll(TOKEN)) {
    const { 0: token, 1: quoted, 2: colon, index } = match;
    if (token === '{') openObjects.push(new Set());
    else if (token === '}') openObjects.pop();
    else if (quoted && colon) {
      const key: string = JSON.parse(text.slice(index, index + quoted.length));
      const keys = openObjects.at(-1) as Set<string>;
      if (keys.has(key)) return `a key for the second time at line ${lineAt(index)}`;
      keys.add(key);
    } else if (!quoted && isRounded(token)) {
      return `a number at line ${lineAt(index)} that would be rounded; put it in quotes`;
    }
  }
  return undefined;
}

function isRounded(number: string): boolean {
  const kept = String(Number(number));
  return kept !== number && digitsOf(kept) !== digitsOf(number);
}

/** From the first digit that is not zero to the last. */
function digitsOf(number: string): string | undefined {
  return /[1-9](?:\d*[1-9])?/.exec(number.replace(/e.*|\./gi, ''))?.[0];
}
