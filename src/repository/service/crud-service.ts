import type { z } from 'zod';
import { brand } from '../../core/copies.js';
import { refuse } from '../../core/options.js';
import { toPlain } from '../plain.js';
import { loadIncludes, planIncludes } from '../query/include.js';
import { queryOptions } from '../query/options.js';
import { sortKeys } from '../query/order.js';
import type {
  CursorOptions,
  CursorPage,
  DeleteOptions,
  Filter,
  FilterOptions,
  LockOptions,
  OrderOptions,
  Page,
  PageOptions,
  UpdateOptions,
} from '../query/types.js';
import { deletable } from '../query/write.js';
import { type AnyDatabase, Repository, sourceOf } from '../repository.js';
import type { Fields } from '../table/layout.js';
import type { AnyTable, Changes, Id, NewRow } from '../table/types.js';
import { checkNamed, checkShown } from './cursor-fields.js';
import { explainDuplicate } from './duplicates.js';
import { parseInput, parsePartialInput } from './input.js';
import { type CrudServiceOptions, createSettings } from './settings.js';
import {
  amended,
  createRows,
  deleteLocked,
  deleteRows,
  lockRow,
  type Service,
  updateRow,
  updateRows,
} from './writes.js';

/**
 * Reads and writes one table for untrusted callers. It validates the input, writes in a session,
 * and returns only the fields that `response` names. Do not pass it a request's own filter or
 * order: those can use any column, and would reveal hidden fields.
 *
 * @example
 * ```ts
 * import { CrudService } from 'plinthkit/repository';
 * import * as z from 'zod';
 *
 * const Input = z.object({ email: z.email(), profile: Profile });
 * const service = new CrudService(db, users, {
 *   create: Input,
 *   update: Input.partial(),
 *   response: z.object({ id: z.int(), email: z.string() }),
 * });
 * const user = await service.create(requestBody);
 * ```
 * @throws `OptionError` if a schema is missing or an option is bad.
 * @throws `RepositoryError` from its methods, with `INVALID_INPUT` for refused input and
 * `ROW_NOT_FOUND` for a missing row.
 */
export class CrudService<
  Table extends AnyTable,
  Create extends z.ZodType<Partial<NewRow<Table>>>,
  Update extends z.ZodType<Changes<Table>>,
  Response extends z.ZodObject,
> {
  readonly #service: Service;
  readonly #rows: Repository<Table>;

  constructor(
    db: AnyDatabase,
    table: Table,
    options: CrudServiceOptions<Table, Create, Update, Response>,
  ) {
    const source = sourceOf(db, table);
    this.#service = { source, settings: createSettings(source.layout, options) };
    this.#rows = new Repository(db, table);
    // A subclass has yet to add its own fields.
    if (new.target === CrudService) Object.freeze(this);
  }

  /** Validates `input`, inserts the row, and returns its response. Bad input is `INVALID_INPUT`. */
  async create(input: unknown): Promise<z.output<Response>> {
    const values = await parseInput(this.#service.settings.create, input);
    return await this.#write('create', async () => {
      const [row] = await createRows(this.#service, [values], false);
      return await this.#respond(row as Fields);
    });
  }

  /**
   * Creates all of the rows or none. The hooks run for each row, and all `beforeCreate` hooks run
   * before the first insert.
   */
  async createMany(inputs: readonly unknown[]): Promise<z.output<Response>[]> {
    if (!Array.isArray(inputs)) refuse('inputs', 'a list', inputs);
    const list: Fields[] = [];
    for (const [at, input] of inputs.entries()) {
      list.push(await parseInput(this.#service.settings.create, input, at));
    }
    return await this.#write('create', async () =>
      this.#respondAll(await createRows(this.#service, list, true)),
    );
  }

  /** Returns the row's response, or rejects with `ROW_NOT_FOUND`. */
  async get(id: Id<Table>): Promise<z.output<Response>> {
    return await this.#respond(await this.#rows.getOrFail(id));
  }

  /** Returns the row's response, or `null` if there is no such row. */
  async find(id: Id<Table>): Promise<z.output<Response> | null> {
    const row = await this.#rows.get(id);
    return row && (await this.#respond(row));
  }

  /** Returns the response for the first matching row, or `null`. */
  async first(
    filter: Filter<Table>,
    options?: OrderOptions<Table> & LockOptions,
  ): Promise<z.output<Response> | null> {
    queryOptions(options, 'orderBy', 'lock');
    const row = await this.#rows.first(filter, options);
    return row && (await this.#respond(row));
  }

  /** Returns the responses for the matching rows. Without `limit`, it returns all of them. */
  async filter(
    filter?: Filter<Table>,
    options?: FilterOptions<Table>,
  ): Promise<z.output<Response>[]> {
    queryOptions(options, 'orderBy', 'lock', 'limit', 'offset');
    return await this.#respondAll(await this.#rows.filter(filter, options));
  }

  /** Returns whether any row matches. */
  exists(filter: Filter<Table>): Promise<boolean> {
    return this.#rows.exists(filter);
  }

  /** Returns the number of matching rows. */
  count(filter?: Filter<Table>): Promise<number> {
    return this.#rows.count(filter);
  }

  /** Returns one numbered page of responses, with the totals. Pages count from 1. */
  async page(
    filter?: Filter<Table>,
    options?: PageOptions<Table>,
  ): Promise<Page<z.output<Response>>> {
    const page = await this.#rows.page(filter, options);
    return { ...page, items: await this.#respondAll(page.items) };
  }

  /**
   * Returns the page of responses that follows a cursor. A cursor reveals the key and the sort
   * values, so `response` must include those columns.
   */
  async cursorPage(
    filter?: Filter<Table>,
    options?: CursorOptions<Table>,
  ): Promise<CursorPage<z.output<Response>>> {
    const { source, settings } = this.#service;
    const keys = sortKeys(source.layout, options?.orderBy);
    checkNamed(keys, settings.response);
    const page = await this.#rows.cursorPage(filter, options);
    const items = await this.#respondAll(page.items);
    // Also on the last page, so that the mistake shows while the table is still small.
    if (items.length > 0) checkShown(keys, page.items.at(-1) as Fields, items.at(-1) as Fields);
    return { ...page, items };
  }

  /**
   * Validates `input`, writes only the fields that it has, and returns the response. Rejects with
   * `INVALID_INPUT` or `ROW_NOT_FOUND`.
   */
  async update(
    id: Id<Table>,
    input: unknown,
    options?: UpdateOptions,
  ): Promise<z.output<Response>> {
    const { newSlug } = queryOptions(options, 'newSlug');
    const changes = await parsePartialInput(this.#service.settings.update, input);
    return await this.#write('update', async () => {
      const current = await lockRow(this.#service.source, id);
      return await this.#respond(await updateRow(this.#service, current, changes, newSlug));
    });
  }

  /**
   * Updates the matching rows and returns their number. With hooks, it locks the rows and updates
   * them one by one. An empty filter is refused.
   */
  async updateMany(filter: Filter<Table>, input: unknown): Promise<number> {
    const changes = await parsePartialInput(this.#service.settings.update, input);
    return await this.#write('update', () => updateRows(this.#service, filter, changes));
  }

  /** Deletes or soft-deletes one row, or rejects with `ROW_NOT_FOUND`. */
  async delete(id: Id<Table>, options?: DeleteOptions): Promise<void> {
    const { force = false } = queryOptions(options, 'force');
    const { source } = this.#service;
    await source.db.session(async () => {
      await deleteLocked(this.#service, [await lockRow(deletable(source, force), id)], force);
    });
  }

  /**
   * Deletes the matching rows and returns their number. The hooks run for each row. An empty filter
   * is refused.
   */
  async deleteMany(filter: Filter<Table>, options?: DeleteOptions): Promise<number> {
    const { force = false } = queryOptions(options, 'force');
    return await this.#service.source.db.session(() => deleteRows(this.#service, filter, force));
  }

  async #write<Result>(input: 'create' | 'update', work: () => Promise<Result>): Promise<Result> {
    const { source, settings } = this.#service;
    try {
      return await source.db.session(work);
    } catch (error) {
      throw settings.explainDuplicates
        ? explainDuplicate(error, source.layout, settings[input])
        : error;
    }
  }

  async #respond(row: Fields): Promise<z.output<Response>> {
    return (await this.#respondAll([row]))[0] as z.output<Response>;
  }

  async #respondAll(rows: readonly Fields[]): Promise<z.output<Response>[]> {
    const { source, settings } = this.#service;
    const { include, response, overrides } = settings;
    const copies = rows.map((row) => ({ ...row }));
    await loadIncludes(source.db, copies, planIncludes(source.layout, include));
    const responses: unknown[] = [];
    for (const row of copies) {
      responses.push(toPlain(amended(row, await overrides?.(row)), response));
    }
    return responses as z.output<Response>[];
  }
}
brand(CrudService, 'CrudService');
