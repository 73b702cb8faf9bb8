import type { z } from 'zod';
import { brand } from '../../core/copies.js';
import { isRecord } from '../../core/options.js';
import { toPlain } from '../plain.js';
import { loadIncludes, planIncludes } from '../query/include.js';
import { queryOptions } from '../query/options.js';
import { sortKeys } from '../query/order.js';
import type { Source } from '../query/source.js';
import type {
  CursorOptions,
  CursorPage,
  DeleteOptions,
  Filter,
  Page,
  PageOptions,
} from '../query/types.js';
import { type AnyDatabase, Repository } from '../repository.js';
import { type Fields, type Layout, layoutOf } from '../table/layout.js';
import type { AnyTable, Changes, Id, NewRow } from '../table/types.js';
import { checkNamed, checkShown } from './cursor-fields.js';
import { parseInput, parsePartialInput } from './input.js';
import { type CrudServiceOptions, createSettings, type Settings } from './settings.js';

/** Takes untrusted input for one table, writes it in a session, and answers with safe fields. */
export class CrudService<
  Table extends AnyTable,
  Create extends z.ZodType<Partial<NewRow<Table>>>,
  Update extends z.ZodType<Changes<Table>>,
  Response extends z.ZodObject,
> {
  readonly #db: Source['db'];
  readonly #layout: Layout;
  readonly #rows: Repository<Table>;
  readonly #settings: Settings;

  constructor(
    db: AnyDatabase,
    table: Table,
    options: CrudServiceOptions<Table, Create, Update, Response>,
  ) {
    this.#rows = new Repository(db, table);
    this.#db = db as Source['db'];
    this.#layout = layoutOf(table);
    this.#settings = createSettings(this.#layout, options);
    Object.freeze(this);
  }

  async create(input: unknown): Promise<z.output<Response>> {
    const { create, validate, beforeCreate, afterCreate } = this.#settings;
    const values = await parseInput(create, input);
    return await this.#db.session(async () => {
      await validate?.(values);
      const row: Fields = await this.#rows.create(amended(values, await beforeCreate?.(values)));
      if (afterCreate) this.#db.afterCommit(() => afterCreate(row));
      return await this.#respond(row);
    });
  }

  /** Rejects with `ROW_NOT_FOUND`, as `update` and `delete` do. */
  async get(id: Id<Table>): Promise<z.output<Response>> {
    return await this.#respond(await this.#rows.getOrFail(id));
  }

  async page(
    filter?: Filter<Table>,
    options?: PageOptions<Table>,
  ): Promise<Page<z.output<Response>>> {
    const page = await this.#rows.page(filter, options);
    return { ...page, items: await this.#respondAll(page.items) };
  }

  /** A cursor holds the id and the values of the order, so `response` must show those columns. */
  async cursorPage(
    filter?: Filter<Table>,
    options?: CursorOptions<Table>,
  ): Promise<CursorPage<z.output<Response>>> {
    const keys = sortKeys(this.#layout, options?.orderBy);
    checkNamed(keys, this.#settings.response);
    const page = await this.#rows.cursorPage(filter, options);
    const items = await this.#respondAll(page.items);
    // Also on the last page, so that the mistake shows while the table is still small.
    if (items.length > 0) checkShown(keys, page.items.at(-1) as Fields, items.at(-1) as Fields);
    return { ...page, items };
  }

  /** Writes only the fields that `input` has. */
  async update(id: Id<Table>, input: unknown): Promise<z.output<Response>> {
    const { update, validate, beforeUpdate, afterUpdate } = this.#settings;
    const changes = await parsePartialInput(update, input);
    return await this.#db.session(async () => {
      const current: Fields = await this.#rows.getOrFail(id, { lock: true });
      await validate?.(changes, current);
      const more = await beforeUpdate?.(changes, current);
      const row: Fields = await this.#rows.update(id, amended(changes, more));
      if (afterUpdate) this.#db.afterCommit(() => afterUpdate(row, current));
      return await this.#respond(row);
    });
  }

  async delete(id: Id<Table>, options?: DeleteOptions): Promise<void> {
    const { beforeDelete, afterDelete } = this.#settings;
    const { force } = queryOptions(options, 'force');
    const rows = force && this.#layout.deletedAt ? this.#rows.withDeleted() : this.#rows;
    await this.#db.session(async () => {
      const current: Fields = await rows.getOrFail(id, { lock: true });
      await beforeDelete?.(current);
      await rows.delete(id, options);
      if (afterDelete) this.#db.afterCommit(() => afterDelete(current));
    });
  }

  async #respond(row: Fields): Promise<z.output<Response>> {
    return (await this.#respondAll([row]))[0] as z.output<Response>;
  }

  async #respondAll(rows: readonly Fields[]): Promise<z.output<Response>[]> {
    const { include, response, overrides } = this.#settings;
    const copies = rows.map((row) => ({ ...row }));
    await loadIncludes(this.#db, copies, planIncludes(this.#layout, include));
    const responses: unknown[] = [];
    for (const row of copies) {
      responses.push(toPlain(amended(row, await overrides?.(row)), response));
    }
    return responses as z.output<Response>[];
  }
}
brand(CrudService, 'CrudService');

/** The repository checks the result against the table. */
function amended(values: Fields, more: unknown): never {
  return (isRecord(more) ? { ...values, ...more } : values) as never;
}
