import type pg from 'pg';
import { passUnchanged } from '../parameter-types.js';
import type { Statement } from '../statement.js';
import type { CachedStatement, StatementCache } from '../statement-cache.js';
import {
  canSkipDescription,
  prepareValue,
  type QueryCallback,
  sendCustomQuery,
} from './custom-query.js';
import { KnownColumns } from './known-columns.js';
import { type Commands, encodeCommands, encodeRun } from './messages.js';
import type { QueryOverrides } from './query-timeout.js';

const PORTAL = 'plinthkit_portal';
const GUARD = encodeCommands(['savepoint plinthkit_bind']);
const UNGUARD = encodeCommands(['release plinthkit_bind']);
export const BACK_TO_GUARD = 'rollback to plinthkit_bind; release plinthkit_bind';

interface BatchOptions {
  readonly cache?: StatementCache;
  /** With `false`, it only closes the statements that the cache has evicted. */
  readonly prepare?: boolean;
  readonly inTransaction?: boolean;
  readonly begin?: Commands | undefined;
}

/**
 * A statement, prepared if there is a cache, and the commands around it, in one round trip.
 * There is a single Sync, so the server skips everything after a failure: the statement cannot run
 * after a failed BEGIN.
 *
 * A statement that is out of date fails when it is bound. In the middle of a transaction it is
 * therefore bound inside a savepoint, which ends before it runs and so takes no transaction id.
 */
export class Batch {
  /** The text that goes to the server, to which a tracing tool may add a comment. */
  sql: string;
  readonly query: Statement['query'];
  reused = false;
  guarded = false;
  /** The number of Bind messages that the server has accepted. */
  binds = 0;
  /** The number of commands that the server has completed. */
  completions = 0;
  /** Set when this batch is the one that prepares it. */
  #added: CachedStatement | undefined;
  #written = false;
  readonly #values: string[];
  readonly #cache: StatementCache | undefined;
  readonly #prepare: boolean;
  readonly #inTransaction: boolean;
  readonly #begin: Commands | undefined;
  readonly #portal: Statement['portal'];

  constructor({ sql, parameters = [], query, portal }: Statement, options: BatchOptions) {
    this.sql = sql;
    // Before anything is sent, since a value's own conversion may throw.
    this.#values = parameters.map((value) => prepareValue(value));
    this.#cache = options.cache;
    this.#prepare = options.prepare ?? true;
    this.#inTransaction = options.inTransaction ?? false;
    this.#begin = options.begin;
    this.#portal = portal;
    this.query = query;
  }

  /** After a failure: whether it was in binding the statement, so that none of it has run. */
  get failedToBind(): boolean {
    return this.binds === ((this.guarded ? GUARD : this.#begin)?.count ?? 0);
  }

  /** BEGIN has not completed, and a tool has kept back the Sync that should follow it. */
  get stranded(): boolean {
    return !this.#written && this.completions < (this.#begin?.count ?? 0);
  }

  noteParameterTypes(types: readonly number[]): void {
    if (this.#added) this.#added.parameterTypes = types;
  }

  noteColumns(fields: readonly pg.FieldDef[]): void {
    if (this.#added && canSkipDescription) this.#added.columns ??= new KnownColumns(fields);
  }

  /** BEGIN is written first, so the statement runs inside it whatever a tool makes of the query. */
  send(client: pg.Client, overrides: QueryOverrides, callback: QueryCallback): void {
    const { stream } = client.connection;
    // Tools add no comment to a query that has a name. To pg, an empty name is none.
    const config = { text: this.sql, values: this.#values, name: this.#cache && '' };
    if (!this.#begin) {
      sendCustomQuery(client, config, overrides, callback);
      return;
    }
    stream.cork();
    try {
      stream.write(this.#begin.bytes);
      sendCustomQuery(client, config, overrides, callback);
    } finally {
      stream.uncork();
    }
  }

  /** Gives the columns that the server will not describe. */
  write(wire: pg.Connection, sql: string, values: string[]): KnownColumns | undefined {
    const known = this.#cache?.find(sql);
    this.sql = sql;
    this.#written = true;
    this.#added = known || !this.#prepare ? undefined : this.#cache?.add(sql);
    this.reused = known !== undefined && passUnchanged(values, known.parameterTypes);
    this.guarded = this.reused && this.#inTransaction;
    // The unnamed statement is parsed each time, so it has the types that the columns have now.
    const name = (this.reused ? known : this.#added)?.name ?? '';
    const columns = this.reused ? known?.columns : undefined;
    const portal = this.guarded ? PORTAL : (this.#portal?.name ?? '');
    const evicted = this.#cache?.takeEvicted();
    if (columns && !portal && !evicted) {
      if (wire.stream.writable) wire.stream.write(encodeRun(name, values));
      return columns;
    }
    wire.stream.cork();
    for (const old of evicted ?? []) wire.close({ type: 'S', name: old }, true);
    if (this.guarded) wire.stream.write(GUARD.bytes);
    if (!this.reused) wire.parse({ name, text: sql, types: [] }, true);
    if (this.#added) wire.describe({ type: 'S', name }, true);
    wire.bind({ portal, statement: name, values }, true);
    if (this.guarded) wire.stream.write(UNGUARD.bytes);
    if (!columns) wire.describe({ type: 'P', name: portal }, true);
    wire.execute({ portal, rows: this.#portal?.rows } as pg.ExecuteConfig, true);
    if (this.guarded) wire.close({ type: 'P', name: portal }, true);
    wire.sync();
    wire.stream.uncork();
    return columns;
  }
}
