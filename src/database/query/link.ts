import type { CompiledQuery, DatabaseConnection, QueryResult, TransactionSettings } from 'kysely';
import { rule } from '../../core/options.js';
import { ignore } from '../../core/waiting.js';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import { DatabaseError, sessionMisused } from '../errors.js';
import type { State } from '../state.js';
import { logged } from './log.js';

const WRITES = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE']);
const chunkSizeRule = rule.integer({ min: 1, max: 2 ** 31 - 1 });

let cursors = 0;

/** What kysely takes for a connection. Each kind decides where a statement runs. */
export abstract class Link implements DatabaseConnection {
  protected abstract run(statement: Statement | CompiledQuery): Promise<Reply>;

  /** The variant whose query log gets the statements. */
  protected abstract readonly state: State;

  #runLogged(statement: Statement): Promise<Reply> {
    if (!this.state.settings.logQueries) return this.run(statement);
    return logged(this.state, statement, async () => this.run(statement));
  }

  async executeQuery<Row>(query: CompiledQuery): Promise<QueryResult<Row>> {
    try {
      const { command, rowCount, rows } = await this.#runLogged(query);
      const numAffectedRows = WRITES.has(command as string) ? BigInt(rowCount ?? 0) : undefined;
      return { numAffectedRows, rows: rows as Row[] };
    } catch (error) {
      // Taken where the error was made, the stack ends before it reaches the user's code.
      if (error instanceof DatabaseError && error.sqlState) Error.captureStackTrace(error);
      throw error;
    }
  }

  /** Reads through a cursor, which lives in a transaction. */
  async *streamQuery<Row>(
    query: CompiledQuery,
    chunkSize = 100,
  ): AsyncIterableIterator<QueryResult<Row>> {
    const cursor = `plinthkit_cursor_${++cursors}`;
    const fetch = { sql: `fetch ${chunkSizeRule(chunkSize, 'chunkSize')} from ${cursor}` };
    const { sql, parameters } = query;
    await this.#runLogged({ sql: `declare ${cursor} no scroll cursor for ${sql}`, parameters });
    try {
      for (let full = true; full; ) {
        const { rows } = await this.run(fetch);
        full = rows.length === chunkSize;
        if (rows.length > 0) yield { rows: rows as Row[] };
      }
    } finally {
      await this.run({ sql: `close ${cursor}` }).catch(ignore);
    }
  }

  /** For kysely's own `transaction()` and `startTransaction()`. */
  async begin(_settings: TransactionSettings): Promise<void> {
    throw sessionMisused(
      "Kysely's own transactions cannot start inside a session or on a read-only or fenced Database. Use db.session().",
    );
  }
}
