import type { Statement } from '../driver/statement.js';
import { onlyTable } from '../sql/only-table.js';

const LONGEST_SQL = 2048;

const LETTER = String.raw`A-Za-z_\x80-\uffff`;
// Where the end of a literal or a comment is in doubt, all that follows goes with it.
const TOKEN = new RegExp(
  [
    String.raw`(?<kept>"[^"]*"?|[${LETTER}][${LETTER}\d$]*|\$\d+)`,
    String.raw`(?<comment>--[^\n\r]*|/\*(?:(?!\*/)[^])*/\*[^]*|/\*[^]*?(?:\*/|$))`,
    // Whether a backslash escapes a quote depends on a setting of the server.
    String.raw`'(?:[^']|'')*\\'[^]*`,
    "'(?:[^']|'')*'?",
    String.raw`(?<tag>\$[${LETTER}\d]*\$)[^]*?(?:\k<tag>|$)`,
    String.raw`\.?\d[\w.]*`,
  ].join('|'),
  'g',
);

/** In MySQL, double quotes make a literal too. */
const MYSQL_TOKEN = new RegExp(
  [
    `(?<kept>\`[^\`]*\`?|[${LETTER}][${LETTER}\\d$]*)`,
    String.raw`(?<comment>(?:--\s|#)[^\n]*|/\*[^]*?(?:\*/|$))`,
    String.raw`(?:'[^']*\\'|"[^"]*\\")[^]*`,
    `(?:'[^']*'?)+|(?:"[^"]*"?)+`,
    String.raw`\.?\d[\w.]*`,
  ].join('|'),
  'g',
);

const COMMAND =
  /^[\s(]*(select|insert|update|delete|merge|create|alter|drop|truncate|call|do|explain|declare|fetch|close|set|show|lock|notify|grant|revoke|refresh|analyze|vacuum)\b/i;
const BUILT_COMMAND = /^(Select|Insert|Update|Delete|Merge)QueryNode$/;

/** What may be said about a statement without giving away a value. */
export function describeStatement({ sql: text, query }: Statement, system: string) {
  const tokens = system === 'mysql' || system === 'mariadb' ? MYSQL_TOKEN : TOKEN;
  const sql = maskLiterals(text.slice(0, LONGEST_SQL), tokens);
  const built = BUILT_COMMAND.exec(query?.kind ?? '');
  const operation = (built ?? COMMAND.exec(sql))?.[1]?.toUpperCase();
  const node = built && query ? onlyTable(query) : undefined;
  const table = node?.schema
    ? `${node.schema.name}.${node.identifier.name}`
    : node?.identifier.name;
  return { sql, operation, table };
}

function maskLiterals(sql: string, tokens: RegExp): string {
  return sql.replace(tokens, (_token, kept, comment) => kept ?? (comment ? ' ' : '?'));
}
