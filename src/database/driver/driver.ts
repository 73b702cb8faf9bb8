// All that sessions and links know of a database. `pg-driver.ts` implements it for a `url`, and
// `dialect/` for a kysely dialect.
import type { Dialect, TransactionSettings } from 'kysely';
import type { DatabaseStatementEvent } from '../events.js';
import type { DatabaseSettings, IsolationLevel } from '../settings.js';
import type { Reply } from './results.js';
import type { ServerFacts } from './server-facts.js';
import type { CursorStatements, SavepointStep, Statement } from './statement.js';

/** A borrowed connection, which runs one statement at a time. */
export interface DriverConnection {
  /** Idle, in a transaction, or in one that has failed and can only roll back. */
  readonly status: 'I' | 'T' | 'E';
  /** Why it can no longer be used. */
  readonly failure: Error | undefined;
  readonly busy: boolean;
  /** The number of statements that have ended a transaction by themselves. */
  readonly endings: number;
  /** Set when the last statement was told to stop, even if it finished first. */
  readonly interrupted: { reason: unknown } | undefined;
  /** False where stopping a statement costs the connection. */
  readonly cancellable: boolean;
  readonly system: string;
  readonly server: DatabaseStatementEvent['server'];
  readonly facts: ServerFacts;
  /** It has waited in the pool, where it may have died unnoticed. */
  readonly wasIdle: boolean;
  refusedWrite: boolean;
  /** Runs SQL of the kit's own. Gives one reply for each command in the text. */
  send(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply[]>;
  /** Runs a query of the kit's own. It gives each row as a list, or nothing if it is refused. */
  ask(sql: string, parameters: unknown[], timeout: number): Promise<string[][] | undefined>;
  /** Stops the running statement, which rejects with `reason` unless it finishes first. */
  interrupt(reason: unknown): void;
  /** Gives it up. Its transaction is rolled back before anyone else can use it. */
  destroy(reason?: unknown): void;
  /** Whether `error` is the loss of a pooled connection, with no sign that its statement began. */
  diedInPool(error: unknown): boolean;
}

export interface DriverPool<Connection extends DriverConnection = DriverConnection> {
  acquire(
    patience: { readonly connectTimeout: number },
    signal: AbortSignal | undefined,
  ): Connection | Promise<Connection>;
  /** One that is busy or in a transaction is not lent again as it is. */
  release(connection: Connection): void;
  /** Has the next connection checked before it is lent. */
  doubtNext?(): void;
  /** What is wrong with the server of `connection`, if anything. */
  complaint?(connection: Connection): string | undefined;
  close(): Promise<void>;
}

export interface Driver<Connection extends DriverConnection = DriverConnection> {
  /** How kysely writes and inspects this database's SQL. */
  readonly language: Omit<Dialect, 'createDriver'>;
  readonly postgres: boolean;
  /** What a transaction is taken to have when it asks for none. */
  readonly defaultIsolation: IsolationLevel;

  /** As far as its text shows. */
  mayWrite(statement: Statement): boolean;
  /** The error for a statement that is known to end a transaction, and so is not sent in a session. */
  refusalInSession?(statement: Statement): Error | undefined;
  cursorStatements(query: Statement, name: string, size: number): CursorStatements;
  /** For kysely's own savepoints, which run as a user's statements do. */
  savepointStatement(step: SavepointStep): Statement;

  /** Whether BEGIN can travel with the statement. */
  canBeginWith(connection: Connection, statement: Statement): boolean;
  /** Runs a user's statement. `opening` has it begin a session's transaction, if `canBeginWith`. */
  run(
    connection: Connection,
    statement: Statement,
    timeout: number,
    signal: AbortSignal | undefined,
    prepared: boolean,
    opening?: DatabaseSettings,
  ): Promise<Reply>;

  begin(
    connection: Connection,
    settings: DatabaseSettings,
    mode: TransactionSettings,
    timeout: number,
    signal: AbortSignal | undefined,
  ): Promise<unknown>;
  /** `check` is SQL that must succeed first. A lost connection is `COMMIT_UNKNOWN`. */
  commit(connection: Connection, timeout: number, check?: string): Promise<void>;
  /** Undoes the transaction, or undoes and ends one savepoint. Never fails. */
  rollback(connection: Connection, timeout: number, savepoint?: string): Promise<void>;
  /** `readOnly` lasts until the savepoint ends. */
  savepoint(
    connection: Connection,
    name: string,
    readOnly: boolean,
    timeout: number,
  ): Promise<unknown>;
  releaseSavepoint(connection: Connection, name: string, timeout: number): Promise<unknown>;
}

/** A rollback takes no time on a live server, and the caller's error is waiting behind it. */
export const ROLLBACK_TIMEOUT = 3000;

export function sessionMode({ isolation, readOnly }: DatabaseSettings): TransactionSettings {
  return { isolationLevel: isolation, accessMode: readOnly ? 'read only' : undefined };
}
