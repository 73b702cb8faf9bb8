import type { CompiledQuery, QueryResult, TransactionSettings } from 'kysely';
import type { Connection } from '../driver/connection.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { commitUnknown } from '../errors.js';
import { databaseStatement } from '../events.js';
import { beginSql, commit, rollback } from '../session/commands.js';
import type { DatabaseSettings } from '../settings.js';
import { enter, type State } from '../state.js';
import { Link } from './link.js';
import { observeStatement } from './observe.js';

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
  try {
    connection = await pool.acquire(settings.connectTimeout, settings.signal);
    return await consume(new PoolLink(connection, state));
  } finally {
    if (connection) pool.release(connection);
    shared.lifecycle.leave();
  }
}

/** Runs statements outside any session, and kysely's own transactions, as its Migrator uses. */
export class PoolLink extends Link {
  protected readonly state: State;
  readonly #connection: Connection;
  readonly #settings: DatabaseSettings;

  constructor(connection: Connection, state: State) {
    super();
    this.state = state;
    this.#connection = connection;
    this.#settings = state.settings;
  }

  protected run(statement: Statement): Promise<Reply> {
    if (!databaseStatement.hasSubscribers) return this.runUnobserved(statement);
    return observeStatement(statement, this.#connection, this.runUnobserved.bind(this, statement));
  }

  async runUnobserved(statement: Statement): Promise<Reply> {
    const connection = this.#connection;
    const commitsItself = !connection.failure && connection.status === 'I';
    try {
      const { statementTimeout, signal, prepared } = this.#settings;
      return await connection.query(statement, statementTimeout, signal, prepared);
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
    const { isolation, statementTimeout, signal } = this.#settings;
    const level = isolationLevel ?? isolation;
    const sql = beginSql(this.#connection, this.#settings, level, accessMode === 'read only');
    await this.#connection.send({ sql }, statementTimeout, signal);
  }

  commit(): Promise<void> {
    return commit(this.#connection, this.#settings.statementTimeout);
  }

  rollback(): Promise<void> {
    return rollback(this.#connection, this.#settings.statementTimeout);
  }

  async savepointCommand(command: string, name: string): Promise<void> {
    await this.run({ sql: `${command} "${name.replaceAll('"', '""')}"` });
  }
}
