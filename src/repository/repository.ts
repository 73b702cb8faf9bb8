import { brand } from '../core/copies.js';
import { refuse, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { Database } from '../database/index.js';
import { notFound } from './errors.js';
import { get } from './query/get.js';
import { insert } from './query/insert.js';
import { queryOptions } from './query/options.js';
import { requirePostgres } from './query/plain-query.js';
import { count, cursorPage, exists, page, select } from './query/read.js';
import type { Source } from './query/source.js';
import type {
  CursorOptions,
  CursorPage,
  DeleteOptions,
  Filter,
  FilterOptions,
  IncludeOptions,
  LockOptions,
  OrderOptions,
  Page,
  PageOptions,
  UpdateOptions,
  UpsertOptions,
} from './query/types.js';
import { upsert } from './query/upsert.js';
import { parseNewRow } from './query/values.js';
import { deletedAtOf, remove, removeMany, restore, update, updateMany } from './query/write.js';
import { layoutOf } from './table/layout.js';
import type { AnyTable, Changes, Id, Include, Loaded, NewRow, Row } from './table/types.js';

/** A `Database` of any schema. */
export type AnyDatabase = Pick<Database, 'afterCommit' | 'outside' | 'close'> & {
  readonly query: object;
  session<Result>(work: () => Result | PromiseLike<Result>): Promise<Result>;
};

const databaseRule = rule.withMethods<Source['db']>('a Database', 'session', 'afterCommit');

export function sourceOf(given: AnyDatabase, table: AnyTable): Source {
  const db = databaseRule(given, 'db');
  requirePostgres(db.query, 'db');
  return { db, layout: layoutOf(table), rows: 'live' };
}

/**
 * Typed, validated reads and writes of one table. Every call joins the open session, if there is
 * one. Soft-deleted rows are hidden.
 *
 * @example
 * ```ts
 * import { Repository } from 'plinthkit/repository';
 *
 * const repo = new Repository(db, users);
 * const user = await repo.get(7);
 * ```
 * @throws `OptionError` if the database is not PostgreSQL, or `table` is not from `defineTable`.
 */
export class Repository<Table extends AnyTable> {
  readonly #source: Source;

  constructor(db: AnyDatabase, table: Table) {
    this.#source = inherited<Source>(db) ?? sourceOf(db, table);
    // A subclass has yet to add its own fields.
    if (new.target === Repository) Object.freeze(this);
  }

  /**
   * Validates and inserts one row, and returns it as stored. A field that is left out gets its
   * default.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const repo = new Repository(db, users);
   * const user = await repo.create({ email: 'a@example.com', profile: { name: 'A' } });
   * ```
   * @throws `RepositoryError` with `INVALID_INPUT` if a value does not fit its column.
   * @throws `DatabaseError`, such as `UNIQUE_VIOLATION`, if the database refuses the write.
   */
  async create(values: NewRow<Table>): Promise<Row<Table>> {
    const [row] = await insert(this.#source, [parseNewRow(this.#source.layout, values)]);
    return row as never;
  }

  /** Inserts any number of rows, all or none, and returns them in the order given. */
  async createMany(rows: readonly NewRow<Table>[]): Promise<Row<Table>[]> {
    if (!Array.isArray(rows)) refuse('rows', 'a list', rows);
    const parsed = Array.from(rows, (row, index) => parseNewRow(this.#source.layout, row, index));
    return (await insert(this.#source, parsed)) as never;
  }

  /**
   * Inserts the row, or updates the row that has the same values in the fields `on`, in one
   * statement. An existing row takes only the fields that are given and keeps its key. If that row
   * was soft-deleted, it is restored.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const repo = new Repository(db, users);
   * await repo.upsert({ email: 'a@example.com', profile: { name: 'A' } }, { on: ['email'] });
   * ```
   * @throws `RepositoryError` with `INVALID_INPUT` if a value does not fit its column, or a field
   * of `on` has no value.
   * @throws `DatabaseError` with `QUERY_FAILED` if no unique index has the fields `on`.
   */
  async upsert(values: NewRow<Table>, options?: UpsertOptions<Table>): Promise<Row<Table>> {
    return (await upsert(this.#source, values, queryOptions(options, 'on', 'update'))) as never;
  }

  /**
   * Returns the row with this primary key, or `null`. For a composite key, `id` is an object of the
   * key's fields.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const user = await new Repository(db, users).get(7);
   * ```
   * @throws `RepositoryError` with `INVALID_QUERY` if `id` has the wrong type, or with
   * `INVALID_ROW` if a stored value does not fit the definition.
   */
  async get<const Included extends Include<Table> = Record<never, never>>(
    id: Id<Table>,
    options?: LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included> | null> {
    return (await get(this.#source, id, queryOptions(options, 'include', 'lock'))) as never;
  }

  /** Like `get`, but rejects with `ROW_NOT_FOUND` if there is no such row. */
  async getOrFail<const Included extends Include<Table> = Record<never, never>>(
    id: Id<Table>,
    options?: LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included>> {
    const row = await this.get<Included>(id, options);
    if (!row) throw notFound(this.#source.layout.name);
    return row;
  }

  /** Returns the first matching row, or `null`. The default order is by primary key. */
  async first<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table>,
    options?: OrderOptions<Table> & LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included> | null> {
    const checked = queryOptions(options, 'include', 'lock', 'orderBy');
    const [row = null] = await select(this.#source, filter, { ...checked, limit: 1 });
    return row as never;
  }

  /**
   * Returns the rows that match every condition. A bare value means `eq`, and an object holds
   * operators, so validate a request's values first. Without `limit`, it returns all matching rows.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const repo = new Repository(db, users);
   * await repo.filter({ email: { endsWith: 'example.com' } }, { orderBy: '-id', limit: 20 });
   * ```
   * @throws `RepositoryError` with `INVALID_QUERY` for an unknown column or operator, `undefined`,
   * or a value of the wrong type.
   */
  async filter<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table> = {},
    options?: FilterOptions<Table> & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included>[]> {
    const checked = queryOptions(options, 'include', 'lock', 'orderBy', 'limit', 'offset');
    return (await select(this.#source, filter, checked)) as never;
  }

  /** Returns whether any row matches. */
  exists(filter: Filter<Table>): Promise<boolean> {
    return exists(this.#source, filter);
  }

  /** Returns the number of matching rows. */
  count(filter: Filter<Table> = {}): Promise<number> {
    return count(this.#source, filter);
  }

  /**
   * Returns one numbered page of the matching rows, with the totals. Pages count from 1, and have
   * 20 rows by default.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const repo = new Repository(db, users);
   * const { items, total, pages } = await repo.page({}, { page: 2, limit: 50 });
   * ```
   * @throws `RepositoryError` with `INVALID_QUERY` for a bad filter or order.
   * @throws `OptionError` if `page` or `limit` is out of range.
   */
  async page<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table> = {},
    options?: PageOptions<Table> & IncludeOptions<Table, Included>,
  ): Promise<Page<Loaded<Table, Included>>> {
    const checked = queryOptions(options, 'include', 'orderBy', 'limit', 'page');
    return (await page(this.#source, filter, checked)) as never;
  }

  /**
   * Returns the page that follows a cursor (keyset pagination). Pass `next` as `after` until it is
   * `null`. Inserts and deletes between pages do not make it skip or repeat other rows. A cursor is
   * not encrypted: its holder can read the last row's key and sort values.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const repo = new Repository(db, users);
   * const { items, next } = await repo.cursorPage({}, { orderBy: 'email' });
   * if (next) await repo.cursorPage({}, { orderBy: 'email', after: next });
   * ```
   * @throws `RepositoryError` with `INVALID_CURSOR` if `after` is damaged or comes from another
   * table or order, or with `INVALID_QUERY` for a bad filter or order.
   */
  async cursorPage<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table> = {},
    options?: CursorOptions<Table> & IncludeOptions<Table, Included>,
  ): Promise<CursorPage<Loaded<Table, Included>>> {
    const checked = queryOptions(options, 'include', 'orderBy', 'limit', 'after');
    return (await cursorPage(this.#source, filter, checked)) as never;
  }

  /**
   * Changes one row and returns it. Fields that are absent or `undefined` stay unchanged. The
   * primary key cannot change.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const user = await new Repository(db, users).update(7, { email: 'b@example.com' });
   * ```
   * @throws `RepositoryError` with `ROW_NOT_FOUND` if there is no such row, or with `INVALID_INPUT`
   * if a value does not fit its column.
   * @throws `DatabaseError`, such as `UNIQUE_VIOLATION`, if the database refuses the write.
   */
  async update(
    id: Id<Table>,
    changes: Changes<Table>,
    options?: UpdateOptions,
  ): Promise<Row<Table>> {
    const { newSlug } = queryOptions(options, 'newSlug');
    return (await update(this.#source, id, changes, newSlug)) as never;
  }

  /** Updates the matching rows and returns their number. An empty filter is refused. */
  updateMany(filter: Filter<Table>, changes: Changes<Table>): Promise<number> {
    return updateMany(this.#source, filter, changes);
  }

  /**
   * Deletes one row, and returns whether it existed. If the table has `softDelete()`, the row is
   * only marked as deleted, unless you pass `force`.
   *
   * @example
   * ```ts
   * import { Repository } from 'plinthkit/repository';
   *
   * const existed = await new Repository(db, users).delete(7);
   * ```
   * @throws `RepositoryError` with `INVALID_QUERY` if `id` has the wrong type.
   * @throws `DatabaseError` with `FOREIGN_KEY_VIOLATION` if a foreign key forbids removing the row.
   */
  async delete(id: Id<Table>, options?: DeleteOptions): Promise<boolean> {
    return await remove(this.#source, id, queryOptions(options, 'force').force);
  }

  /**
   * Deletes the matching rows as `delete` does, and returns their number. An empty filter is
   * refused.
   */
  async deleteMany(filter: Filter<Table>, options?: DeleteOptions): Promise<number> {
    return await removeMany(this.#source, filter, queryOptions(options, 'force').force);
  }

  /** Brings back a soft-deleted row, or rejects with `ROW_NOT_FOUND`. */
  async restore(id: Id<Table>): Promise<Row<Table>> {
    return (await restore(this.#source, id)) as never;
  }

  /**
   * Returns a variant that also sees soft-deleted rows. Relations still hide them. The table must
   * have `softDelete()`. Default: off.
   */
  withDeleted(): Repository<Table> {
    return this.#seeing('all');
  }

  /**
   * Returns a variant that sees only soft-deleted rows. The table must have `softDelete()`.
   * Default: off.
   */
  onlyDeleted(): Repository<Table> {
    return this.#seeing('deleted');
  }

  #seeing(rows: Source['rows']): Repository<Table> {
    deletedAtOf(this.#source.layout);
    return new Repository<Table>(inherit({ ...this.#source, rows }), undefined as never);
  }
}
brand(Repository, 'Repository');
