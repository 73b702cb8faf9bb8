import { AliasNode, type OperationNode, TableNode } from 'kysely';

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

/** The table of a built query that has exactly one. */
export function onlyTable(query: QueryParts): TableNode['table'] | undefined {
  if (query.joins || query.using || query.with) return undefined;
  const [source, another] = [query.into, query.table, ...(query.from?.froms ?? [])].filter(Boolean);
  const node = source && AliasNode.is(source) ? source.node : source;
  return node && !another && TableNode.is(node) ? node.table : undefined;
}
