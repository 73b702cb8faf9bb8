import { randomUUID } from 'node:crypto';
import type { AmbientSession } from '../../core/context.js';
import { getOrCreate } from '../../core/maps.js';
import type { Outbox, OutboxRow, Receipt } from '../../core/outbox.js';
import { DialectDriver } from '../dialect/driver.js';
import type { Connection } from '../driver/connection.js';
import type { DriverConnection } from '../driver/driver.js';
import { notWithDialect } from '../errors.js';
import { Session } from '../session/session.js';
import type { Transaction } from '../session/transaction.js';
import type { Shared } from '../state.js';
import { Cleaner } from './cleaner.js';
import { Inserter, type NewRow } from './inserter.js';
import { createRow, type Row, readSql, removeSql, scopesSql } from './sql.js';
import { OutboxTable } from './table.js';

interface Recorded {
  readonly writer: string;
  /** By scope and subject. */
  readonly rows: Map<string, NewRow & Receipt>;
}

/** It uses the primary and none of a variant's settings, so any variant may be given to `durable`. */
class DatabaseOutbox implements Outbox {
  readonly table: OutboxTable;
  readonly #shared: Shared;
  readonly #inserter: Inserter;
  readonly #cleaner: Cleaner;
  readonly #recorded = new WeakMap<Transaction, Recorded>();
  #scopes: Promise<Set<string>> | undefined;

  constructor(shared: Shared) {
    this.table = new OutboxTable(shared.primary);
    this.#shared = shared;
    this.#inserter = new Inserter(this.table);
    this.#cleaner = new Cleaner(this.table, shared.lifecycle);
  }

  get closed(): boolean {
    return this.#shared.lifecycle.closing;
  }

  record(session: AmbientSession, scope: string, given: OutboxRow): Receipt | undefined {
    if (!(session instanceof Session) || session.state.shared !== this.#shared) return undefined;
    const { transaction } = session;
    if (transaction.settings.readOnly || transaction.connection.facts.readOnly) return undefined;
    const { writer, rows } = getOrCreate(this.#recorded, transaction, () => ({
      writer: randomUUID(),
      rows: new Map(),
    }));
    const row: NewRow & Receipt = getOrCreate(rows, `${scope} ${given.subject}`, () => ({
      ...createRow(scope, given, writer),
      written: false,
      settle: (performed) => {
        if (!performed) this.#cleaner.merge(row);
        // A commit in doubt may have landed after the invalidation, so a relay must repeat that.
        else if (!transaction.inDoubt) this.#cleaner.remove(row);
      },
    }));
    // A repeat is inserted again, since a rollback to a savepoint may have undone the first.
    const writable = nearestWritable(session);
    if (writable) this.#inserter.add(writable, row);
    return row;
  }

  async read(scope: string, after: Row | undefined, limit: number): Promise<Row[]> {
    if (!after && !(await this.#scopesWithRows()).has(scope)) return [];
    return this.table.run((table) => readSql(table, scope, after, limit), 'poll');
  }

  async remove(rows: readonly Row[]): Promise<void> {
    await this.table.run((table) => removeSql(table, rows), 'poll');
  }

  /** The relays of all prefixes poll together, and share this one statement. */
  #scopesWithRows(): Promise<Set<string>> {
    this.#scopes ??= this.table
      .run<Pick<Row, 'scope'>>(scopesSql, 'poll')
      .then((rows) => new Set(rows.map(({ scope }) => scope)))
      .finally(() => {
        this.#scopes = undefined;
      });
    return this.#scopes;
  }
}

/** For a savepoint that is read-only or ending, the session around it writes the row afterwards. */
function nearestWritable(session: Session | undefined): Session | undefined {
  return session?.readOnly || session?.ending ? nearestWritable(session.parent) : session;
}

const outboxes = new WeakMap<Shared, DatabaseOutbox>();

export function outboxOf(shared: Shared): DatabaseOutbox {
  const { driver } = shared;
  if (driver instanceof DialectDriver && !driver.usesPg) {
    throw notWithDialect('durable', "PostgreSQL, through a url or kysely's PostgresDialect");
  }
  return getOrCreate(outboxes, shared, () => new DatabaseOutbox(shared));
}

/** Called after `onConnect`. PGlite never runs that again, so it cannot wait for a `durable`. */
export async function noteSearchPath(shared: Shared, connection: Connection): Promise<void> {
  if (connection.embedded || outboxes.has(shared)) {
    await outboxOf(shared).table.noteSearchPath(connection);
  }
}

/** For a dialect's pool, which has set its connections up before the kit sees them. */
export function noteSearchPathOnce(
  shared: Shared,
  connection: DriverConnection,
): Promise<void> | undefined {
  const table = outboxes.get(shared)?.table;
  return table?.searchPath === undefined ? table?.noteSearchPath(connection) : undefined;
}

export function dropPolls(shared: Shared): void {
  outboxes.get(shared)?.table.dropPolls();
}
