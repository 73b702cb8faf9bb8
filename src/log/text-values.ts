// Where a value ends inside text. One that is cut short runs to the end, so that none of it shows.

const BRACKET_OR_QUOTE = /[[\]{}"']/g;

/** What a sticky `pattern` matches at `index`, or ''. */
export function matchAt(pattern: RegExp, text: string, index: number): string {
  pattern.lastIndex = index;
  return pattern.exec(text)?.[0] ?? '';
}

/** Where a global `pattern` next matches from `index` on. */
export function endAt(pattern: RegExp, text: string, index: number): number {
  pattern.lastIndex = index;
  return pattern.exec(text)?.index ?? text.length;
}

/**
 * Where the closing quote of a string begins. `opening` is `"` in JSON, `\"` in JSON inside a JSON
 * string, and so on: each level doubles the backslashes of the ones inside it.
 */
export function quoteEnd(text: string, from: number, opening: string): number {
  const escapes = opening.length - 1;
  const quote = opening.charAt(escapes);
  for (let at = text.indexOf(quote, from); at >= 0; at = text.indexOf(quote, at + 1)) {
    if (backslashesBefore(text, at) % (2 * opening.length) === escapes) return at - escapes;
  }
  return text.length;
}

/** The end of the object or list that begins at `start`, or `start` if none does. */
export function bracketEnd(text: string, start: number): number {
  if (text[start] !== '{' && text[start] !== '[') return start;
  let depth = 0;
  for (let at = start; at < text.length; at = endAt(BRACKET_OR_QUOTE, text, at + 1)) {
    const character = text.charAt(at);
    if (character === '{' || character === '[') depth++;
    else if (character === '}' || character === ']') depth--;
    else {
      const escapes = backslashesBefore(text, at);
      at = quoteEnd(text, at + 1, text.slice(at - escapes, at + 1)) + escapes;
    }
    if (depth === 0) return at + 1;
  }
  return text.length;
}

function backslashesBefore(text: string, index: number): number {
  let count = 0;
  while (text[index - count - 1] === '\\') count++;
  return count;
}
