import { AliasNode, type OperationNode, TableNode } from 'kysely';
import type { Statement } from '../driver/statement.js';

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

const COMMAND =
  /^[\s(]*(select|insert|update|delete|merge|create|alter|drop|truncate|call|do|explain|declare|fetch|close|set|show|lock|notify|grant|revoke|refresh|analyze|vacuum)\b/i;
const BUILT_COMMAND = /^(Select|Insert|Update|Delete|Merge)QueryNode$/;

/** The parts of kysely's query nodes that name tables. */
interface QueryParts {
  readonly kind: string;
  readonly into?: OperationNode;
  readonly table?: OperationNode;
  readonly from?: { readonly froms: readonly OperationNode[] };
  readonly joins?: unknown;
  readonly using?: unknown;
  readonly with?: unknown;
}

/** What may be said about a statement without giving away a value. */
export function describeStatement({ sql: text, query }: Statement) {
  const sql = maskLiterals(text.slice(0, LONGEST_SQL));
  const built = BUILT_COMMAND.exec(query?.kind ?? '');
  const operation = (built ?? COMMAND.exec(sql))?.[1]?.toUpperCase();
  return { sql, operation, table: built && query ? onlyTable(query) : undefined };
}

function maskLiterals(sql: string): string {
  return sql.replace(TOKEN, (_token, kept, comment) => kept ?? (comment ? ' ' : '?'));
}

function onlyTable(query: QueryParts): string | undefined {
  if (query.joins || query.using || query.with) return undefined;
  const [source, another] = [query.into, query.table, ...(query.from?.froms ?? [])].filter(Boolean);
  const node = source && AliasNode.is(source) ? source.node : source;
  if (!node || another || !TableNode.is(node)) return undefined;
  const { schema, identifier } = node.table;
  return schema ? `${schema.name}.${identifier.name}` : identifier.name;
}
