import pg from 'pg';
// @ts-expect-error pg exports this path without types.
import utils from 'pg/lib/utils.js';
import { passUnchanged } from './parameter-types.js';
import type { CachedStatement, StatementCache } from './statement-cache.js';

const PORTAL = 'plinthkit_portal';
const BIND_AND_EXECUTE = Buffer.from('B\0\0\0\x0c\0\0\0\0\0\0\0\0E\0\0\0\x09\0\0\0\0\0', 'latin1');

/** Commands without parameters or rows, as protocol messages that are ready to send. */
export interface Commands {
  readonly count: number;
  readonly bytes: Buffer;
}

export function encodeCommands(commands: readonly string[]): Commands {
  const messages = commands.flatMap((sql) => {
    const parse = Buffer.from(`P\0\0\0\0\0${sql}\0\0\0`);
    parse.writeInt32BE(parse.length - 1, 1);
    return [parse, BIND_AND_EXECUTE];
  });
  return { count: commands.length, bytes: Buffer.concat(messages) };
}

const GUARD = encodeCommands(['savepoint plinthkit_bind']);
const UNGUARD = encodeCommands(['release plinthkit_bind']);
export const BACK_TO_GUARD = 'rollback to plinthkit_bind; release plinthkit_bind';

/** The part of pg's Query that its types leave out. */
const Query = pg.Query as unknown as new (
  text: string,
) => pg.Submittable & { handleCommandComplete(message: unknown, wire: pg.Connection): void };

/**
 * A statement, prepared if there is a cache, and the commands around it, in one round trip.
 * There is a single Sync, so the server skips everything after a failure: the statement cannot run
 * after a failed BEGIN.
 *
 * A statement that is out of date fails when it is bound. In the middle of a transaction it is
 * therefore bound inside a savepoint, which ends before it runs and so takes no transaction id.
 */
export class Batch extends Query {
  readonly reused: boolean;
  readonly guarded: boolean;
  /** The number of Bind messages that the server has accepted. */
  binds = 0;
  readonly #sql: string;
  readonly #name: string;
  /** Set when this batch is the one that prepares it. */
  readonly #added: CachedStatement | undefined;
  readonly #values: string[];
  readonly #cache: StatementCache | undefined;
  readonly #before: Commands | undefined;
  #repliesToSkip: number;

  constructor(
    sql: string,
    parameters: readonly unknown[],
    cache: StatementCache | undefined,
    inTransaction: boolean,
    begin: Commands | undefined,
  ) {
    super(sql);
    // First, since a value's own conversion may throw.
    this.#values = parameters.map((value) => utils.prepareValue(value));
    const known = cache?.find(sql);
    this.#sql = sql;
    this.#cache = cache;
    this.#added = known ? undefined : cache?.add(sql);
    this.reused = known !== undefined && passUnchanged(this.#values, known.parameterTypes);
    // The unnamed statement is parsed each time, so it has the types that the columns have now.
    this.#name = (this.reused ? known : this.#added)?.name ?? '';
    this.guarded = this.reused && inTransaction;
    this.#before = this.guarded ? GUARD : begin;
    this.#repliesToSkip = this.guarded ? 2 : (begin?.count ?? 0);
  }

  /** After a failure: whether it was in binding the statement, so that none of it has run. */
  get failedToBind(): boolean {
    return this.binds === (this.#before?.count ?? 0);
  }

  noteParameterTypes(types: readonly number[]): void {
    if (this.#added) this.#added.parameterTypes = types;
  }

  override submit = (wire: pg.Connection): void => {
    const portal = this.guarded ? PORTAL : '';
    wire.stream.cork();
    for (const name of this.#cache?.takeEvicted() ?? []) wire.close({ type: 'S', name }, true);
    if (this.#before) wire.stream.write(this.#before.bytes);
    if (!this.reused) wire.parse({ name: this.#name, text: this.#sql, types: [] }, true);
    if (this.#added) wire.describe({ type: 'S', name: this.#name }, true);
    wire.bind({ portal, statement: this.#name, values: this.#values }, true);
    if (this.guarded) wire.stream.write(UNGUARD.bytes);
    wire.describe({ type: 'P', name: portal }, true);
    wire.execute({ portal }, true);
    if (this.guarded) wire.close({ type: 'P', name: portal }, true);
    wire.sync();
    wire.stream.uncork();
  };

  override handleCommandComplete(message: unknown, wire: pg.Connection): void {
    if (this.#repliesToSkip-- <= 0) super.handleCommandComplete(message, wire);
  }
}
