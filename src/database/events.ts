import { OperationChannel, type OperationEvent } from '../core/events.js';

/** One session, with its retries and its hooks. */
export interface DatabaseSessionEvent extends OperationEvent {
  /** True for a savepoint inside another session, which may still undo it. */
  readonly nested: boolean;
  readonly outcome: 'committed' | 'rolledBack' | 'unknown';
  /** The runs of its callback: 0 if it could not begin. */
  readonly tries: number;
}

/** One statement of the user's, with any wait for its turn in a session. */
export interface DatabaseStatementEvent extends OperationEvent {
  /** Its first 2,048 characters, with `?` for each literal and without comments. */
  readonly sql: string;
  /** Such as `SELECT`. */
  readonly operation: string | undefined;
  /** Set where the query builder made a statement on exactly one table. */
  readonly table: string | undefined;
  /** OpenTelemetry's name for it: `postgresql`, `mysql`, `mariadb`, `sqlite` or `other_sql`. */
  readonly system?: string;
  /** `undefined` for PGlite, and for a dialect other than pg's. */
  readonly server:
    | { readonly host: string; readonly port: number; readonly database: string | undefined }
    | undefined;
  /** The rows that it returned or changed. */
  readonly rowCount: number | undefined;
  /** The five-character SQLSTATE, where the server reported a failure. */
  readonly sqlState: string | undefined;
}

/** A wait for a connection, because the pool had no idle one that it could lend without a check. */
export interface DatabaseWaitEvent extends OperationEvent {}

export const databaseSession = new OperationChannel<DatabaseSessionEvent>('database.session');
export const databaseStatement = new OperationChannel<DatabaseStatementEvent>('database.statement');
export const databaseWait = new OperationChannel<DatabaseWaitEvent>('database.wait');
