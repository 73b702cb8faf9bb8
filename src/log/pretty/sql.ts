import { sqlTokens, type Token } from './sql-tokens.js';
import { more, printable } from './text.js';

const MAX_LENGTH = 10_000;
const MAX_INDENT = 10;

/** These are matched against a word and the two after it. */
const CLAUSE =
  /^(?:select|from|where|having|window|limit|offset|fetch|returning|values|set|union|intersect|except|insert|update|delete|(?:group|order) by|on conflict|for (?:update|share|no|key)|(?:(?:natural|left|right|full|inner|cross|outer) )*join) /;
const SUBQUERY = /^(?:select|with|insert|update|delete|values) /;
/** After one of these, a keyword goes on with the same phrase: `delete from`, `do update`. */
const PHRASE =
  /^(?:\.|as|delete|do|for|on|key update|default values|natural|left|right|full|inner|cross|outer) /;

/** The statement itself, or a pair of parentheses. */
interface Nesting {
  /** False for a list or a call, such as `extract(year from day)`, which stays on its line. */
  readonly isQuery: boolean;
  readonly indent: number;
  openCases: number;
  inBetween: boolean;
}

/** Puts each clause on a line. It changes only the white space between tokens. */
export function sqlLines(sql: string): string[] {
  const tokens = [...sqlTokens(sql.slice(0, MAX_LENGTH))];
  const words = tokens.map(({ text }) => text.toLowerCase());
  const phraseAt = (index: number) => `${words.slice(index, index + 3).join(' ')} `;
  const outer: Nesting[] = [];
  let scope = newScope(true, 0);
  let lineIndent = 0;
  const lines: string[] = [];

  for (const [index, token] of tokens.entries()) {
    const previous = words[index - 1] ?? '';
    const indent =
      indentOfClause(scope, phraseAt(index), previous, words[index - 2]) ??
      (mustBreak(previous, token) ? scope.indent : undefined);
    if (index === 0 || indent !== undefined) {
      lineIndent = Math.min(indent ?? 0, MAX_INDENT);
      lines.push('  '.repeat(lineIndent) + printable(token.text));
    } else {
      lines[lines.length - 1] += (token.gap && ' ') + printable(token.text);
    }

    const word = words[index];
    if (word === '(') {
      outer.push(scope);
      scope = newScope(SUBQUERY.test(phraseAt(index + 1)), lineIndent + 1);
    } else if (word === ')') scope = outer.pop() ?? scope;
    else if (word === 'case') scope.openCases++;
    else if (word === 'end' && scope.openCases > 0) scope.openCases--;
    else if (word === 'between' || word === 'and') scope.inBetween = word === 'between';
  }
  if (sql.length > MAX_LENGTH) lines.push(more(sql.length - MAX_LENGTH, 'character'));
  return lines;
}

function newScope(isQuery: boolean, indent: number): Nesting {
  return { isQuery, indent, openCases: 0, inBetween: false };
}

/** `undefined` if `phrase` starts neither a clause nor a condition. */
function indentOfClause(
  scope: Nesting,
  phrase: string,
  previous: string,
  beforePrevious: string | undefined,
): number | undefined {
  if (!scope.isQuery || scope.openCases > 0) return undefined;
  if (PHRASE.test(`${previous} ${phrase}`)) return undefined;
  if (previous === 'distinct' && beforePrevious !== 'select' && phrase.startsWith('from ')) {
    return undefined;
  }
  if (CLAUSE.test(phrase) || (previous === '(' && SUBQUERY.test(phrase))) return scope.indent;
  const isCondition = /^(?:and|or) (?!replace )/.test(phrase) && !scope.inBetween;
  return isCondition ? scope.indent + 1 : undefined;
}

/** A line break ends a `--` comment, and joins two literals into one. */
function mustBreak(previous: string, { text, gap }: Token): boolean {
  if (previous.startsWith('--')) return true;
  if (previous === ';') return !text.startsWith('--');
  return previous.endsWith("'") && text.startsWith("'") && /[\r\n]/.test(gap);
}
