import { sql } from 'kysely';
import type { Database } from '../../database/index.js';
import { invalidQuery } from '../errors.js';
import type { Fields, Layout } from '../table/layout.js';
import { type Clause, compileFilter, type Predicate } from './filter.js';

/** A table on a database, and which of its rows are visible. */
export interface Source {
  readonly db: Database<Record<string, Fields>>;
  readonly layout: Layout;
  readonly rows: 'live' | 'deleted' | 'all';
}

/** Named one by one, so that a column which the definition lacks never shows up in a row. */
export const columnNames = ({ layout }: Source): string[] => [...layout.columns.keys()];

export function whereOf(source: Source, filter: unknown): Predicate {
  return combine(source, compileFilter(source.layout, filter));
}

/** For an update or a delete, where a filter that came out empty would hit the whole table. */
export function narrowWhereOf(source: Source, filter: unknown): Predicate {
  const clauses = compileFilter(source.layout, filter);
  if (!clauses.some(({ narrows }) => narrows)) {
    throw invalidQuery('the filter is empty. To mean every row, pass { id: { isNull: false } }.');
  }
  return combine(source, clauses);
}

/** Wrapped in `eq`, so that an object passed as an id is never read as operators. */
export const byId = ({ layout }: Source, id: unknown): Fields => ({ [layout.id]: { eq: id } });

function combine({ layout, rows }: Source, clauses: Clause[]): Predicate {
  const predicates = clauses.map(({ predicate }) => predicate);
  if (layout.deletedAt && rows !== 'all') {
    const test = sql.raw(rows === 'live' ? 'is null' : 'is not null');
    predicates.push(sql`${sql.id(layout.deletedAt)} ${test}`);
  }
  return predicates.length > 0 ? sql`${sql.join(predicates, sql` and `)}` : sql`true`;
}
