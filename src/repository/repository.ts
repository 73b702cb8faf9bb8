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

/** Typed reads and writes of one table. Every call joins the open session, if there is one. */
export class Repository<Table extends AnyTable> {
  readonly #source: Source;

  constructor(db: AnyDatabase, table: Table) {
    this.#source = inherited<Source>(db) ?? sourceOf(db, table);
    // A subclass has yet to add its own fields.
    if (new.target === Repository) Object.freeze(this);
  }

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
   * Inserts the row, or updates the one that has the same values in the fields `on`, in one statement.
   * An existing row takes only the fields that are given, keeps its key, and is restored if it was
   * soft-deleted.
   *
   * @example
   * await orders.upsert({ orderNo: 'A-17', state: 'paid' }, { on: ['orderNo'] });
   */
  async upsert(values: NewRow<Table>, options?: UpsertOptions<Table>): Promise<Row<Table>> {
    return (await upsert(this.#source, values, queryOptions(options, 'on', 'update'))) as never;
  }

  /** For a composite key, `id` is an object of its fields. */
  async get<const Included extends Include<Table> = Record<never, never>>(
    id: Id<Table>,
    options?: LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included> | null> {
    return (await get(this.#source, id, queryOptions(options, 'include', 'lock'))) as never;
  }

  /** Rejects with `ROW_NOT_FOUND` where `get` gives `null`. */
  async getOrFail<const Included extends Include<Table> = Record<never, never>>(
    id: Id<Table>,
    options?: LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included>> {
    const row = await this.get<Included>(id, options);
    if (!row) throw notFound(this.#source.layout.name);
    return row;
  }

  async first<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table>,
    options?: OrderOptions<Table> & LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included> | null> {
    const checked = queryOptions(options, 'include', 'lock', 'orderBy');
    const [row = null] = await select(this.#source, filter, { ...checked, limit: 1 });
    return row as never;
  }

  async filter<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table> = {},
    options?: FilterOptions<Table> & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included>[]> {
    const checked = queryOptions(options, 'include', 'lock', 'orderBy', 'limit', 'offset');
    return (await select(this.#source, filter, checked)) as never;
  }

  exists(filter: Filter<Table>): Promise<boolean> {
    return exists(this.#source, filter);
  }

  count(filter: Filter<Table> = {}): Promise<number> {
    return count(this.#source, filter);
  }

  /** A numbered page, with the total. */
  async page<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table> = {},
    options?: PageOptions<Table> & IncludeOptions<Table, Included>,
  ): Promise<Page<Loaded<Table, Included>>> {
    const checked = queryOptions(options, 'include', 'orderBy', 'limit', 'page');
    return (await page(this.#source, filter, checked)) as never;
  }

  /** Keyset pagination: rows that come and go meanwhile make it neither skip nor repeat others. */
  async cursorPage<const Included extends Include<Table> = Record<never, never>>(
    filter: Filter<Table> = {},
    options?: CursorOptions<Table> & IncludeOptions<Table, Included>,
  ): Promise<CursorPage<Loaded<Table, Included>>> {
    const checked = queryOptions(options, 'include', 'orderBy', 'limit', 'after');
    return (await cursorPage(this.#source, filter, checked)) as never;
  }

  /** Sets only the fields that are given and not `undefined`. Rejects with `ROW_NOT_FOUND`. */
  async update(
    id: Id<Table>,
    changes: Changes<Table>,
    options?: UpdateOptions,
  ): Promise<Row<Table>> {
    const { newSlug } = queryOptions(options, 'newSlug');
    return (await update(this.#source, id, changes, newSlug)) as never;
  }

  /** Gives the number of rows updated. An empty filter is refused. */
  updateMany(filter: Filter<Table>, changes: Changes<Table>): Promise<number> {
    return updateMany(this.#source, filter, changes);
  }

  /** Soft where the table has `softDelete()`. Gives false if there was no such row. */
  async delete(id: Id<Table>, options?: DeleteOptions): Promise<boolean> {
    return await remove(this.#source, id, queryOptions(options, 'force').force);
  }

  /** Gives the number of rows deleted. An empty filter is refused. */
  async deleteMany(filter: Filter<Table>, options?: DeleteOptions): Promise<number> {
    return await removeMany(this.#source, filter, queryOptions(options, 'force').force);
  }

  /** Brings back a soft-deleted row, or rejects with `ROW_NOT_FOUND`. */
  async restore(id: Id<Table>): Promise<Row<Table>> {
    return (await restore(this.#source, id)) as never;
  }

  /** A variant that also sees soft-deleted rows. Its relations still hide them. */
  withDeleted(): Repository<Table> {
    return this.#seeing('all');
  }

  onlyDeleted(): Repository<Table> {
    return this.#seeing('deleted');
  }

  #seeing(rows: Source['rows']): Repository<Table> {
    deletedAtOf(this.#source.layout);
    return new Repository<Table>(inherit({ ...this.#source, rows }), undefined as never);
  }
}
brand(Repository, 'Repository');
