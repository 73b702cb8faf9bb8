import { outsideCallers } from '../../core/outside-callers.js';
import { ignore } from '../../core/waiting.js';
import type { DriverConnection, DriverPool } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import { DatabaseError } from '../errors.js';
import { Opening } from '../pool/opening.js';
import { Pool } from '../pool/pool.js';
import type { Session } from '../session/session.js';
import { createSql, LOCATE_SQL, usePathSql } from './sql.js';

/** For a connection, and then for its statement. It bounds how long a poll can delay the exit. */
const TIMEOUT = 2000;
/** The clean-up after commits keeps its place in a busy pool, or the table would grow under load. */
const CONNECT_TIMEOUTS = { poll: TIMEOUT, cleanUp: 10_000 };
const NO_SUCH_TABLE_OR_SCHEMA = ['42P01', '3F000'];

/** Finds or creates the table, and runs statements on it that no log or event shows. */
export class OutboxTable {
  /** With its schema, which a session's `search_path` cannot change. Set once it is committed. */
  name: string | undefined;
  /** As `onConnect` leaves it. */
  searchPath: string | undefined;
  readonly #pool: DriverPool;
  #creating: Promise<void> | undefined;
  /** The transactions that have waited for `#createApart` once. */
  readonly #waited = new WeakSet<object>();
  readonly #polling = new Set<DriverConnection>();

  constructor(pool: DriverPool) {
    this.#pool = pool;
  }

  get #embedded(): boolean {
    return this.#pool instanceof Pool && this.#pool.upkeep.endpoint.embedded;
  }

  async noteSearchPath(connection: DriverConnection): Promise<void> {
    this.searchPath = (await connection.ask('show search_path', [], TIMEOUT))?.[0]?.[0];
  }

  /** Its name, for a session that is about to write to it. */
  async ensure(session: Session): Promise<string> {
    const { transaction } = session;
    if (!this.name && !this.#embedded && !this.#waited.has(transaction)) {
      this.#waited.add(transaction);
      this.#creating ??= outsideCallers(() => this.#createApart())
        .catch(ignore)
        .finally(() => {
          this.#creating = undefined;
        });
      await this.#creating;
    }
    if (this.name) return this.name;
    // Without a second connection, the session creates it. A lack of rights is reported here too.
    const sql = createSql(usePathSql(this.searchPath));
    const statement = { sql, leavesNothing: true, asText: true };
    return nameIn(await session.query(statement, session.statementTimeout)) as string;
  }

  /** Runs a statement that commits by itself. Where there is no table, it gives no rows. */
  async run<Row>(sqlFor: (table: string) => string, kind: 'poll' | 'cleanUp'): Promise<Row[]> {
    const connection = await this.#pool.acquire(
      { connectTimeout: CONNECT_TIMEOUTS[kind] },
      undefined,
    );
    if (kind === 'poll' && !this.#embedded) this.#polling.add(connection);
    try {
      const table = this.name ?? nameIn(await send(connection, LOCATE_SQL));
      if (!table) return [];
      this.name = table;
      return (await send(connection, sqlFor(table))).rows as Row[];
    } catch (error) {
      if (!isMissing(error)) throw error;
      this.name = undefined;
      return [];
    } finally {
      this.#polling.delete(connection);
      this.#pool.release(connection);
    }
  }

  /** Closing would otherwise wait for a silent server to cancel them. */
  dropPolls(): void {
    for (const connection of this.#polling) connection.destroy();
  }

  /**
   * In the session's transaction, the new table would keep all other writers waiting for its commit.
   * The connection is not the pool's, which may be full of sessions that wait for this very table.
   */
  async #createApart(): Promise<void> {
    if (!(this.#pool instanceof Pool)) return this.#createInPool();
    const opening = new Opening(TIMEOUT, 0);
    const connection = await this.#pool.upkeep.open(opening).finally(() => opening.finish());
    try {
      this.name = nameIn(await send(connection, createSql()));
    } finally {
      await connection.retire();
    }
  }

  /** A dialect has no connection beyond its pool. */
  async #createInPool(): Promise<void> {
    const connection = await this.#pool.acquire({ connectTimeout: TIMEOUT }, undefined);
    try {
      this.name = nameIn(await send(connection, createSql()));
    } finally {
      this.#pool.release(connection);
    }
  }
}

async function send(connection: DriverConnection, sql: string): Promise<Reply> {
  return (await connection.send({ sql, asText: true }, TIMEOUT)).at(-1) as Reply;
}

function nameIn({ rows }: Reply): string | undefined {
  return (rows as { name: string | null }[])[0]?.name ?? undefined;
}

export function isMissing(error: unknown): boolean {
  return error instanceof DatabaseError && NO_SUCH_TABLE_OR_SCHEMA.includes(`${error.sqlState}`);
}
