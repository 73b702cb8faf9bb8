export interface Token {
  readonly text: string;
  /** The white space before it. */
  readonly gap: string;
}

const GAP = /[ \t\r\n\f]*/y;
const LETTER = String.raw`a-z_\u0080-\uffff`;
const ESCAPED_BODY = String.raw`(?:[^'\\]|\\[^]?|'')*`;

// PostgreSQL's rules. Whatever is left open runs to the end of the text.
const TOKEN = new RegExp(
  [
    String.raw`--[^\r\n]*`,
    // A literal that goes on after a line break keeps the backslash escapes of its first part.
    String.raw`e'${ESCAPED_BODY}(?:'[ \t\f]*[\r\n][ \t\f\r\n]*'${ESCAPED_BODY})*'?`,
    `'(?:[^']|'')*'?`,
    '"(?:[^"]|"")*"?',
    `[${LETTER}][${LETTER}\\d$]*`,
    '[^]',
  ].join('|'),
  'iy',
);
const DOLLAR_QUOTE = new RegExp(String.raw`\$(?:[${LETTER}][${LETTER}\d]*)?\$`, 'iy');

/** Splits SQL so that each literal, quoted name and comment is one token. */
export function* sqlTokens(sql: string): Generator<Token> {
  for (let position = 0; ; ) {
    const gap = matchAt(GAP, sql, position);
    const start = position + gap.length;
    if (start >= sql.length) return;
    position = endOfToken(sql, start);
    yield { text: sql.slice(start, position), gap };
  }
}

function endOfToken(sql: string, start: number): number {
  if (sql.startsWith('/*', start)) return endOfComment(sql, start);
  const quote = matchAt(DOLLAR_QUOTE, sql, start);
  if (!quote) return start + matchAt(TOKEN, sql, start).length;
  const closing = sql.indexOf(quote, start + quote.length);
  return closing < 0 ? sql.length : closing + quote.length;
}

/** Block comments nest. */
function endOfComment(sql: string, start: number): number {
  let depth = 0;
  for (const mark of sql.slice(start).matchAll(/\/\*|\*\//g)) {
    depth += mark[0] === '/*' ? 1 : -1;
    if (depth === 0) return start + mark.index + 2;
  }
  return sql.length;
}

function matchAt(pattern: RegExp, text: string, position: number): string {
  pattern.lastIndex = position;
  return pattern.exec(text)?.[0] ?? '';
}
