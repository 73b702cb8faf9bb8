import { brand } from '../core/copies.js';
import { refuse, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { Database } from '../database/index.js';
import { notFound } from './errors.js';
import { insert } from './query/insert.js';
import { queryOptions } from './query/options.js';
import { count, cursorPage, exists, page, select } from './query/read.js';
import { byId, type Source } from './query/source.js';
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
} from './query/types.js';
import { parseNewRow } from './query/values.js';
import { deletedAtOf, remove, restore, update, updateMany } from './query/write.js';
import { layoutOf } from './table/layout.js';
import type { AnyTable, Changes, Id, Include, Loaded, NewRow, Row } from './table/types.js';

/** A `Database` of any schema. */
export type AnyDatabase = Pick<Database, 'afterCommit' | 'outside' | 'close'> & {
  readonly query: object;
  session<Result>(work: () => Result | PromiseLike<Result>): Promise<Result>;
};

const databaseRule = rule.withMethods<Source['db']>('a Database', 'session', 'afterCommit');

/** Typed reads and writes of one table. Every call joins the open session, if there is one. */
export class Repository<Table extends AnyTable> {
  readonly #source: Source;

  constructor(db: AnyDatabase, table: Table) {
    this.#source = inherited<Source>(db) ?? {
      db: databaseRule(db, 'db'),
      layout: layoutOf(table),
      rows: 'live',
    };
    Object.freeze(this);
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

  async get<const Included extends Include<Table> = Record<never, never>>(
    id: Id<Table>,
    options?: LockOptions & IncludeOptions<Table, Included>,
  ): Promise<Loaded<Table, Included> | null> {
    const checked = queryOptions(options, 'include', 'lock');
    const [row = null] = await select(this.#source, byId(this.#source, id), checked);
    return row as never;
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
  async update(id: Id<Table>, changes: Changes<Table>): Promise<Row<Table>> {
    return (await update(this.#source, id, changes)) as never;
  }

  /** Gives the number of rows updated. An empty filter is refused. */
  updateMany(filter: Filter<Table>, changes: Changes<Table>): Promise<number> {
    return updateMany(this.#source, filter, changes);
  }

  /** Soft where the table has `softDelete()`. Gives false if there was no such row. */
  async delete(id: Id<Table>, options?: DeleteOptions): Promise<boolean> {
    const { force } = queryOptions(options, 'force');
    return (await remove(this.#source, byId(this.#source, id), force)) > 0;
  }

  /** Gives the number of rows deleted. An empty filter is refused. */
  async deleteMany(filter: Filter<Table>, options?: DeleteOptions): Promise<number> {
    return await remove(this.#source, filter, queryOptions(options, 'force').force);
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
