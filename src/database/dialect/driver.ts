import type { Dialect, Driver as KyselyDriver, QueryCompiler, TransactionSettings } from 'kysely';
import { callerless } from '../../core/stack.js';
import { type Driver, ROLLBACK_TIMEOUT } from '../driver/driver.js';
import { sharedLanguage } from '../driver/language.js';
import type { Reply } from '../driver/results.js';
import {
  type CursorStatements,
  postgresCursor,
  type SavepointStep,
  type Statement,
} from '../driver/statement.js';
import { commitUnknown, DatabaseError, sessionAborted, sessionMisused } from '../errors.js';
import { mayWrite } from '../session/writes.js';
import type { DatabaseSettings, IsolationLevel } from '../settings.js';
import { traitsOf } from '../sql/traits.js';
import { type Effects, effectsOf, READ } from './commands.js';
import { compiled, type DialectConnection } from './connection.js';
import type { Engine } from './engine.js';
import { identify } from './engines.js';

/** A statement that stands for a call of the dialect's driver. */
interface Step extends Statement {
  perform?(connection: DialectConnection): Promise<Reply>;
}

const SAVEPOINT_METHODS = {
  savepoint: 'savepoint',
  'rollback to': 'rollbackToSavepoint',
  release: 'releaseSavepoint',
} as const;

const NO_ROWS: Reply = { command: null, rowCount: null, rows: [] };
const WITNESS = 'plinthkit_witness';
/** SQLite and SQL Server refuse to roll back a transaction that they have rolled back themselves. */
const NO_TRANSACTION = /no (?:active )?transaction|no corresponding begin/i;

const ENDS_TRANSACTION =
  'A statement would have begun or ended a transaction inside its session, and was not sent. Use a nested session, or db.unsafeSession() and tx.commit() or tx.rollback().';
const COMMITS_FIRST =
  'MySQL and MariaDB commit the open transaction before this kind of statement, so it was not sent. Run schema changes and LOCK TABLES outside a session.';
const READ_ONLY = 'A statement that may write was not sent, since its session is read-only.';

/** Sessions on any kysely dialect. They behave as PostgreSQL's do, whatever the engine allows. */
export class DialectDriver implements Driver<DialectConnection> {
  readonly language: Driver['language'];
  readonly inner: KyselyDriver;
  readonly engine: Engine;
  /** Whether `inner` is kysely's own driver for the engine. */
  readonly builtIn: boolean;
  readonly postgres: boolean;
  readonly defaultIsolation: IsolationLevel;
  readonly #compile: QueryCompiler['compileQuery'];
  /** Each statement is asked about several times in a row. */
  readonly #effects = new WeakMap<Statement, Effects>();

  constructor(dialect: Dialect) {
    this.language = sharedLanguage(dialect);
    this.inner = dialect.createDriver();
    ({ engine: this.engine, builtIn: this.builtIn } = identify(
      this.language.createAdapter(),
      this.inner,
    ));
    this.postgres = this.engine.system === 'postgresql';
    this.defaultIsolation = this.engine.defaultIsolation;
    this.#compile = this.language.createQueryCompiler().compileQuery;
  }

  get usesPg(): boolean {
    return this.postgres && this.builtIn;
  }

  mayWrite(statement: Statement): boolean {
    return (!this.postgres && this.#effectsOf(statement).writes) || mayWrite(statement);
  }

  refusalInSession(statement: Statement): Error | undefined {
    const { transaction, commitsFirst } = this.#effectsOf(statement);
    if (transaction) return sessionMisused(ENDS_TRANSACTION);
    return commitsFirst ? sessionMisused(COMMITS_FIRST) : undefined;
  }

  cursorStatements(query: Statement, name: string, size: number): CursorStatements {
    if (this.postgres) return postgresCursor(query, name, size);
    const open: Step = {
      ...query,
      async perform({ inner, streams }) {
        await streams.buffer();
        return await streams.open(name, inner.streamQuery(compiled(query), size), size);
      },
    };
    const fetch: Step = {
      sql: `fetch ${size} from ${name}`,
      perform: ({ streams }) => streams.fetch(name, size),
    };
    const close: Step = {
      sql: `close ${name}`,
      perform: ({ streams }) => streams.close(name).then(() => NO_ROWS),
    };
    this.#effects.set(fetch, READ).set(close, READ);
    const selects = query.query?.kind === 'SelectQueryNode';
    // Only a select can be streamed everywhere. Any other statement is read whole.
    return { open: selects ? open : query, fetch, close, declared: false };
  }

  savepointStatement(step: SavepointStep): Step {
    return {
      sql: `${step.command} "${step.name.replaceAll('"', '""')}"`,
      perform: (connection) => this.#savepointStep(connection, step).then(() => NO_ROWS),
    };
  }

  canBeginWith(): boolean {
    return false;
  }

  async run(
    connection: DialectConnection,
    statement: Step,
    timeout: number,
    signal: AbortSignal | undefined,
  ): Promise<Reply> {
    statement.abandoned?.throwIfAborted();
    const effects = this.#effectsOf(statement);
    assertMayRun(connection, effects);
    const { status } = connection;
    // Stored code can commit unseen. A savepoint that is still there shows that it has not.
    const witnessed = status === 'T' && effects.mayCommit && !effects.commitsFirst;
    if (witnessed) await this.savepoint(connection, WITNESS, false, timeout);
    if (status === 'I' && effects.mayOpen) connection.mayBeOpen = true;
    const work = () => statement.perform?.(connection) ?? this.#execute(connection, statement);
    const reply = await connection.call(statement, work, { timeout, signal, cancel: true });
    if (effects.transaction === 'ends') connection.noteEnd();
    else if (effects.transaction || (status === 'E' && effects.recovers)) connection.status = 'T';
    if (witnessed) await this.#checkWitness(connection, timeout);
    // MySQL answers some cancelled queries as if they had finished. Only a committed write must stand.
    const { interrupted } = connection;
    if (interrupted && !this.postgres && !effects.writes && !effects.transaction) {
      connection.noteFailure(interrupted.reason);
      throw interrupted.reason;
    }
    return reply;
  }

  async begin(
    connection: DialectConnection,
    _settings: DatabaseSettings,
    mode: TransactionSettings,
    timeout: number,
    signal: AbortSignal | undefined,
  ): Promise<void> {
    const begin = () => this.inner.beginTransaction(connection.inner, mode);
    await connection.call({ sql: 'begin' }, begin, { timeout, signal });
    connection.status = 'T';
    if (mode.accessMode === 'read only' && this.engine.refusesWritesIn === 'nothing') {
      connection.readOnlyIn = '';
    }
  }

  async commit(connection: DialectConnection, timeout: number, check?: string): Promise<void> {
    if (connection.failure) throw connection.failure;
    if (connection.status === 'E') throw sessionAborted(connection.abortedBy);
    if (check) await connection.send({ sql: check }, timeout);
    const commit = async () => {
      if (connection.streams.any) await connection.streams.closeAll();
      await this.inner.commitTransaction(connection.inner);
    };
    try {
      await connection.call({ sql: 'commit' }, commit, { timeout });
      connection.noteEnd();
    } catch (error) {
      const known = error instanceof DatabaseError && this.engine.system !== 'other_sql';
      const refused = known && (!connection.failure || error.deadline === 'idleTransaction');
      // SQLite keeps the transaction open when it refuses the commit.
      await this.rollback(connection, timeout);
      throw refused ? error : commitUnknown(error);
    }
  }

  async rollback(connection: DialectConnection, limit: number, name?: string): Promise<void> {
    const { failure, status } = connection;
    if (failure || status === 'I') return;
    const timeout = Math.min(limit, ROLLBACK_TIMEOUT);
    try {
      if (name) {
        await this.#sendStep(connection, { command: 'rollback to', name }, timeout);
        connection.status = 'T';
        await this.releaseSavepoint(connection, name, timeout);
      } else {
        await connection.call({ sql: 'rollback' }, () => this.undo(connection), { timeout });
        connection.noteEnd();
      }
    } catch (error) {
      // The failure has undone the whole transaction, as a deadlock does on MySQL. The status stays
      // 'E', so the sessions around this one can send nothing, which would commit by itself.
      const savepointIsGone = name && status === 'E' && connection.status === 'E';
      if (!savepointIsGone) connection.destroy(error);
    }
  }

  /** Rolls back without a deadline. It succeeds if there was nothing to roll back. */
  async undo({ inner, streams }: DialectConnection): Promise<void> {
    if (streams.any) await streams.closeAll();
    try {
      await this.inner.rollbackTransaction(inner);
    } catch (error) {
      if (!NO_TRANSACTION.test(Object(error).message)) throw error;
    }
  }

  async savepoint(
    connection: DialectConnection,
    name: string,
    readOnly: boolean,
    timeout: number,
  ): Promise<void> {
    if (!this.inner.savepoint || !this.inner.rollbackToSavepoint) {
      throw sessionMisused("A nested session needs savepoints, which this dialect's driver lacks.");
    }
    await this.#sendStep(connection, { command: 'savepoint', name }, timeout);
    if (!readOnly) return;
    if (this.engine.refusesWritesIn !== 'savepoints') connection.readOnlyIn ??= name;
    else await connection.send({ sql: 'set transaction read only' }, timeout);
  }

  async releaseSavepoint(
    connection: DialectConnection,
    name: string,
    timeout: number,
  ): Promise<void> {
    if (connection.readOnlyIn === name) connection.readOnlyIn = undefined;
    // SQL Server has no such command, and its savepoints end with the transaction.
    if (!this.inner.releaseSavepoint) return;
    await this.#sendStep(connection, { command: 'release', name }, timeout);
  }

  async #checkWitness(connection: DialectConnection, timeout: number): Promise<void> {
    const { interrupted } = connection;
    try {
      await this.releaseSavepoint(connection, WITNESS, timeout);
    } catch (error) {
      if (connection.failure) throw error;
      connection.endings++;
      connection.status = 'T';
    }
    connection.interrupted = interrupted;
  }

  async #execute({ inner, streams, control }: DialectConnection, statement: Statement) {
    if (streams.any) await streams.buffer();
    if (statement.asText && control.sendAsText) {
      return (await control.sendAsText(statement)).at(-1) as Reply;
    }
    const result = await inner.executeQuery(compiled(statement));
    const { rows, numAffectedRows } = result;
    const command = this.postgres && traitsOf(statement.sql).listens ? 'LISTEN' : null;
    return { command, rowCount: Number(numAffectedRows ?? rows.length), rows, result };
  }

  #sendStep(connection: DialectConnection, step: SavepointStep, timeout: number): Promise<void> {
    const work = () => this.#savepointStep(connection, step);
    return connection.call({ sql: step.command }, work, { timeout });
  }

  async #savepointStep({ inner, streams }: DialectConnection, { command, name }: SavepointStep) {
    const method = SAVEPOINT_METHODS[command];
    if (!this.inner[method]) throw sessionMisused(`This dialect's driver has no ${method}().`);
    if (streams.any) await streams.buffer();
    await this.inner[method](inner, name, this.#compile);
  }

  #effectsOf(statement: Statement): Effects {
    let effects = this.#effects.get(statement);
    if (!effects) {
      effects = effectsOf(statement, this.engine.grammar);
      this.#effects.set(statement, effects);
    }
    return effects;
  }
}

function assertMayRun(connection: DialectConnection, { recovers, writes }: Effects): void {
  if (connection.failure) throw connection.failure;
  if (connection.status === 'E' && !recovers) throw sessionAborted(connection.abortedBy);
  if (connection.readOnlyIn === undefined || !writes) return;
  const refusal = callerless(new DatabaseError('READ_ONLY_VIOLATION', READ_ONLY));
  connection.noteFailure(refusal);
  throw refusal;
}
