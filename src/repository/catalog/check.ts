import type { Kysely } from 'kysely';
import { mergeSettings, rule } from '../../core/options.js';
import type { Database } from '../../database/index.js';
import { type FieldIssue, RepositoryError } from '../errors.js';
import { handleOf, plainQuery } from '../query/plain-query.js';
import { type Layout, layoutOf } from '../table/layout.js';
import type { AnyTable } from '../table/types.js';
import { readColumns, readTable } from './read.js';
import { type Difference, tableDifferences } from './table-differences.js';

export interface CheckTablesOptions {
  /**
   * Also reports the columns that a definition leaves out. Default: false, since a deploy adds a
   * column before the code that uses it.
   */
  strict?: boolean | undefined;
  /**
   * Differences to accept, by their names in the message, such as `'users.createdAt'`.
   * Default: none.
   */
  ignore?: readonly string[] | undefined;
}

/**
 * Compares definitions with the database: columns, types, enum values, nullability, defaults, keys,
 * and the indexes and foreign keys that they declare. It only reads the catalog. Call it at
 * start-up or in a test.
 *
 * @example
 * ```ts
 * import { checkTables } from 'plinthkit/repository';
 *
 * await checkTables(db, [users, posts]);
 * ```
 * @throws `RepositoryError` with `TABLE_MISMATCH`, which lists every difference in its message and
 * its `issues`.
 */
export async function checkTables<Schema>(
  on: Database<Schema> | Kysely<Schema>,
  tables: readonly AnyTable[],
  options?: CheckTablesOptions,
): Promise<void> {
  const { strict, ignore } = mergeSettings(
    { strict: rule.boolean, ignore: rule.list(rule.text) },
    { strict: false, ignore: [] as readonly string[] },
    options,
  );
  const layouts = rule.list(layoutOf)(tables, 'tables');
  const query = plainQuery({ query: handleOf(on) });
  // By line, since a table may be listed with and without its relations.
  const issues = new Map<string, FieldIssue>();
  for (const layout of layouts) {
    for (const { name, message } of await differencesOf(query, layout, strict)) {
      const path = name === undefined ? [layout.name] : [layout.name, name];
      const place = path.join('.');
      if (!ignore.includes(place)) issues.set(`\n- ${place} ${message}.`, { path, message });
    }
  }
  if (issues.size === 0) return;
  const message = `The database differs from the table definitions:${[...issues.keys()].join('')}`;
  throw new RepositoryError('TABLE_MISMATCH', message, [...issues.values()]);
}

async function differencesOf<Schema>(
  query: Kysely<Schema>,
  layout: Layout,
  strict: boolean,
): Promise<Iterable<Difference>> {
  const table = await readTable(query, layout.name);
  if (!table) return [{ message: 'does not exist, or is not on the search path' }];
  const columns = await readColumns(query, layout.name);
  return tableDifferences(layout, table, columns ?? new Map(), strict);
}
