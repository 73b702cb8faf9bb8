import type { CompiledQuery, QueryResult, TransactionSettings } from 'kysely';
import { ignore } from '../../core/waiting.js';
import type { Connection, Statement } from '../driver/connection.js';
import type { Reply } from '../driver/results.js';
import { commitUnknown, sessionEnded } from '../errors.js';
import { beginSql, commit, rollback } from '../session/commands.js';
import type { Settings } from '../settings.js';
import { enter, type State } from '../state.js';
import { Link } from './link.js';

const WRITE_NODES = new Set([
  'InsertQueryNode',
  'UpdateQueryNode',
  'DeleteQueryNode',
  'MergeQueryNode',
]);

/** Lends a connection of the pool to `consume`. */
export async function withPoolLink<Result>(
  state: State,
  consume: (link: PoolLink) => Promise<Result>,
  pool = state.shared.primary,
): Promise<Result> {
  const { shared, settings } = state;
  enter(shared);
  let connection: Connection | undefined;
  let link: PoolLink | undefined;
  try {
    connection = await pool.acquire(settings.connectTimeout, settings.signal);
    link = new PoolLink(connection, state);
    return await consume(link);
  } finally {
    link?.revoke();
    if (connection) pool.release(connection);
    shared.lifecycle.leave();
  }
}

/** Runs statements outside any session, and kysely's own transactions, as its Migrator uses. */
export class PoolLink extends Link {
  protected readonly state: State;
  readonly #connection: Connection;
  readonly #settings: Settings;
  #running: Promise<unknown> | undefined;
  /** COMMIT or ROLLBACK is under way, so a statement would run outside its transaction. */
  #ending = false;
  #revoked = false;

  constructor(connection: Connection, state: State) {
    super();
    this.state = state;
    this.#connection = connection;
    this.#settings = state.settings;
  }

  /** The connection is going back to the pool, where a saved handle must not reach it. */
  revoke(): void {
    this.#revoked = true;
  }

  protected async run(statement: Statement): Promise<Reply> {
    this.#assertUsable();
    const connection = this.#connection;
    const commitsItself = !connection.failure && connection.status === 'I';
    try {
      const { statementTimeout, signal, prepared } = this.#settings;
      const reply = connection.query(statement, statementTimeout, signal, prepared);
      this.#running = reply;
      return await reply;
    } catch (error) {
      const writes = WRITE_NODES.has(statement.query?.kind ?? '');
      throw writes && commitsItself && connection.failure ? commitUnknown(error) : error;
    }
  }

  override async *streamQuery<Row>(
    query: CompiledQuery,
    chunkSize?: number,
  ): AsyncIterableIterator<QueryResult<Row>> {
    if (this.#connection.status !== 'I') return yield* super.streamQuery<Row>(query, chunkSize);
    await this.begin({});
    try {
      yield* super.streamQuery<Row>(query, chunkSize);
      await this.commit();
    } finally {
      await this.rollback();
    }
  }

  override async begin({ isolationLevel, accessMode }: TransactionSettings): Promise<void> {
    this.#assertUsable();
    const { isolation, statementTimeout, signal } = this.#settings;
    const level = isolationLevel ?? isolation;
    const sql = beginSql(this.#connection, this.#settings, level, accessMode === 'read only');
    await this.#connection.send({ sql }, statementTimeout, signal);
  }

  commit(): Promise<void> {
    return this.#end(commit);
  }

  rollback(): Promise<void> {
    return this.#end(rollback);
  }

  async savepointCommand(command: string, name: string): Promise<void> {
    await this.run({ sql: `${command} "${name.replaceAll('"', '""')}"` });
  }

  // Kysely ends a transaction without waiting for the statements that it has queued.
  async #end(how: (connection: Connection, timeout: number) => Promise<void>): Promise<void> {
    this.#assertUsable();
    this.#ending = true;
    try {
      await this.#running?.catch(ignore);
      await how(this.#connection, this.#settings.statementTimeout);
    } finally {
      this.#ending = false;
    }
  }

  #assertUsable(): void {
    if (this.#ending || this.#revoked) throw sessionEnded();
  }
}
