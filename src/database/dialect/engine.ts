import type { DatabaseConnection } from 'kysely';
import type { Reply } from '../driver/results.js';
import type { Statement } from '../driver/statement.js';
import type { DatabaseError } from '../errors.js';
import type { DatabaseStatementEvent } from '../events.js';
import type { IsolationLevel } from '../settings.js';
import type { Grammar } from './commands.js';

/** What the kit knows about one kind of database, beyond what kysely's `Dialect` tells. */
export interface Engine {
  /** OpenTelemetry's name for it. */
  readonly system: 'postgresql' | 'mysql' | 'sqlite' | 'other_sql';
  readonly defaultIsolation: IsolationLevel;
  readonly grammar: Grammar;
  /** Where the engine itself cannot refuse writes, the kit does so by the statement's text. */
  readonly refusesWritesIn: 'savepoints' | 'transactions' | 'nothing';
  /** Gives nothing for an error that it does not know. */
  translate(error: unknown, statement: Statement): DatabaseError | undefined;
  /** Called once for each connection of kysely's own driver for this engine. */
  control?(connection: DatabaseConnection, context: ControlContext): Promise<Control>;
}

export interface ControlContext {
  warn(message: string, fields: object): void;
  /** Lends another connection of the pool to `use`, unless `signal` aborts first. */
  withAnother<Result>(
    signal: AbortSignal,
    use: (connection: DatabaseConnection, control: Control) => Promise<Result>,
  ): Promise<Result>;
}

export interface ConnectionListener {
  onLoss(error: unknown): void;
  /** The server has committed, and has given up waiting for a synchronous standby. */
  onUnreplicated(): void;
}

/** What can be done with one connection, beyond kysely's `DatabaseConnection`. */
export interface Control {
  /** Where it is more exact than the engine's. */
  readonly system?: string;
  readonly server?: DatabaseStatementEvent['server'];
  /** The same for connections to one server. */
  readonly serverId?: string;
  /** Asks the server to stop the running statement. False if that may still hit a later one. */
  cancel?(statementEnded: AbortSignal): Promise<boolean>;
  /** Closes it at once, so that its pool drops it. */
  close?(): void;
  /** Has the server end it. For a connection that answers, and cannot roll back. */
  kill?(): Promise<unknown>;
  /** Returns the function that stops listening. */
  listen?(listener: ConnectionListener): () => void;
  /** Runs text with several commands, and gives each value as text. */
  sendAsText?(statement: Statement): Promise<Reply[]>;
}
