import type { CompiledQuery, QueryResult, TransactionSettings } from 'kysely';
import { rule } from '../../core/options.js';
import { withCaller } from '../../core/stack.js';
import { ignore } from '../../core/waiting.js';
import type { DriverConnection } from '../driver/driver.js';
import { type Reply, SUSPENDED } from '../driver/results.js';
import type { SavepointStep, Statement } from '../driver/statement.js';
import type { State } from '../state.js';
import type { TransactingConnection } from './dialect.js';
import { logged } from './log.js';

const WRITES = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE']);
const chunkSizeRule = rule.integer({ min: 1, max: 2 ** 31 - 1 });

let cursors = 0;

/** A statement that kysely 0.29 runs with a signal, and may then ask to have stopped. */
interface Abortable {
  readonly signal: AbortSignal;
  readonly stop: AbortController;
  readonly reply: Promise<Reply>;
}

/** What kysely takes for a connection. Each kind decides where a statement runs. */
export abstract class Link implements TransactingConnection {
  /** The variant whose query log and logger get the statements. */
  protected abstract readonly state: State;
  /** The one that its statements run on, if it has one now. */
  protected abstract readonly connection: DriverConnection | undefined;
  protected abstract readonly inTransaction: boolean;
  #abortable: Set<Abortable> | undefined;

  /** `stop` cancels the statement on the server. */
  protected abstract run(statement: Statement, stop?: AbortSignal): Promise<Reply>;
  protected abstract beginTransaction(settings: TransactionSettings): Promise<void>;
  protected abstract endTransaction(how: 'commit' | 'rollback'): Promise<void>;

  async executeQuery<Row>(
    query: CompiledQuery,
    options?: { signal?: AbortSignal | undefined },
  ): Promise<QueryResult<Row>> {
    const signal = options?.signal;
    try {
      const reply = await (signal ? this.#runAbortable(query, signal) : this.#runLogged(query));
      const { command, rowCount, rows } = reply;
      if (command === 'LISTEN') this.#warnOfListen();
      if (reply.result) return reply.result as QueryResult<Row>;
      const numAffectedRows = WRITES.has(command as string) ? BigInt(rowCount ?? 0) : undefined;
      return { numAffectedRows, rows: rows as Row[] };
    } catch (error) {
      // kysely has rejected the caller by now, and would print this as a second failure.
      if (signal?.aborted && error === signal.reason) return { rows: [] };
      throw withCaller(error);
    }
  }

  /** A cursor lives in a transaction. One that is begun here commits even if the reader stops early. */
  async *streamQuery<Row>(
    query: CompiledQuery,
    chunkSize = 100,
  ): AsyncIterableIterator<QueryResult<Row>> {
    chunkSizeRule(chunkSize, 'chunkSize');
    let ending: 'commit' | 'rollback' | undefined;
    try {
      if (!this.inTransaction) {
        await this.beginTransaction({});
        ending = 'commit';
      }
      yield* this.#readCursor<Row>(query, chunkSize);
    } catch (error) {
      ending &&= 'rollback';
      throw withCaller(error);
    } finally {
      if (ending) await this.end(ending);
    }
  }

  async begin(settings: TransactionSettings): Promise<void> {
    try {
      await this.beginTransaction(settings);
    } catch (error) {
      throw withCaller(error);
    }
  }

  async end(how: 'commit' | 'rollback'): Promise<void> {
    try {
      await this.endTransaction(how);
    } catch (error) {
      throw withCaller(error);
    }
  }

  async savepointCommand(step: SavepointStep): Promise<void> {
    try {
      await this.run(this.state.shared.driver.savepointStatement(step));
    } catch (error) {
      throw withCaller(error);
    }
  }

  /** kysely's `'cancel query'`. */
  async cancelQuery(): Promise<void> {
    const aborted = [...(this.#abortable ?? [])].filter(({ signal }) => signal.aborted);
    for (const { signal, stop } of aborted) stop.abort(signal.reason);
    await Promise.allSettled(aborted.map(({ reply }) => reply));
  }

  /** kysely's `'kill session'`. The server would not notice a closed socket while it is at work. */
  async killSession(): Promise<void> {
    await this.cancelQuery();
    this.connection?.destroy(new Error("kysely's 'kill session' ended it"));
  }

  #runLogged(statement: Statement, stop?: AbortSignal): Promise<Reply> {
    if (!this.state.settings.logQueries) return this.run(statement, stop);
    return logged(this.state, statement, async () => this.run(statement, stop));
  }

  async #runAbortable(query: CompiledQuery, signal: AbortSignal): Promise<Reply> {
    const stop = new AbortController();
    const reply = this.#runLogged({ ...query, abandoned: signal }, stop.signal);
    const running = { signal, stop, reply };
    this.#abortable ??= new Set();
    this.#abortable.add(running);
    try {
      return await reply;
    } finally {
      this.#abortable.delete(running);
    }
  }

  async *#readCursor<Row>(query: CompiledQuery, size: number) {
    const name = `plinthkit_cursor_${++cursors}`;
    const cursor = this.state.shared.driver.cursorStatements(query, name, size);
    const first = await this.#runLogged(cursor.open);
    const isOpen = cursor.declared || first.command === SUSPENDED;
    try {
      if (first.rows.length > 0) yield { rows: first.rows as Row[] };
      for (let full = isOpen; full; ) {
        const { rows } = await this.run(cursor.fetch);
        full = rows.length === size;
        if (rows.length > 0) yield { rows: rows as Row[] };
      }
    } finally {
      if (isOpen) await this.run(cursor.close).catch(ignore);
    }
  }

  #warnOfListen(): void {
    const message =
      'LISTEN hears nothing here, since its connection goes back to the pool. Run it in db.dedicated()';
    this.state.shared.warnings.warn(this.state.settings.logger, message);
  }
}
