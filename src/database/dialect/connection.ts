import { CompiledQuery, type DatabaseConnection } from 'kysely';
import { ReplyDeadline } from '../../core/alarm.js';
import { KitError } from '../../core/errors.js';
import { onAbort } from '../../core/waiting.js';
import type { DriverConnection } from '../driver/driver.js';
import type { Reply } from '../driver/results.js';
import { DEFAULT_FACTS } from '../driver/server-facts.js';
import type { Statement } from '../driver/statement.js';
import { connectionError } from '../driver/translate.js';
import { commitUnconfirmed, DatabaseError, timedOut } from '../errors.js';
import { Call } from './call.js';
import type { Control, Engine } from './engine.js';
import { Streams } from './streams.js';

interface CallOptions {
  readonly timeout: number;
  readonly signal?: AbortSignal | undefined;
  /** The kit's own commands are not cancelled, since their outcome must be known. */
  readonly cancel?: boolean;
}

/** One loan of a dialect's connection. It adds deadlines and the kit's errors. */
export class DialectConnection implements DriverConnection {
  readonly inner: DatabaseConnection;
  readonly control: Control;
  readonly facts = DEFAULT_FACTS;
  readonly wasIdle = false;
  readonly streams = new Streams();
  /** Kept by the kit. Any failure makes it 'E', also on engines that would carry on. */
  status: 'I' | 'T' | 'E' = 'I';
  /** What made the status 'E'. */
  abortedBy: unknown;
  /** Set while the kit refuses writes itself: to the savepoint that asked, or '' for the transaction. */
  readOnlyIn: string | undefined;
  /** The status is 'I', but a statement may have begun a transaction unseen. */
  mayBeOpen = false;
  endings = 0;
  refusedWrite = false;
  failure: Error | undefined;
  interrupted: { reason: unknown } | undefined;
  readonly #engine: Engine;
  readonly #onGivenUp: (connection: DialectConnection) => void;
  readonly #stopListening: (() => void) | undefined;
  #call: Call<unknown> | undefined;
  #unreplicated = false;

  constructor(
    inner: DatabaseConnection,
    control: Control,
    engine: Engine,
    onGivenUp: (connection: DialectConnection) => void,
  ) {
    this.inner = inner;
    this.control = control;
    this.#engine = engine;
    this.#onGivenUp = onGivenUp;
    this.#stopListening = control.listen?.({
      onLoss: (error) => this.destroy(engine.translate(error, { sql: '' }) ?? error),
      onUnreplicated: () => {
        this.#unreplicated = true;
      },
    });
  }

  get system(): string {
    return this.control.system ?? this.#engine.system;
  }

  get server() {
    return this.control.server;
  }

  get cancellable(): boolean {
    return this.control.cancel !== undefined;
  }

  get busy(): boolean {
    return this.#call !== undefined && !this.failure;
  }

  /** Resolves when nothing is running on it. A call that was given up may take any time. */
  get quiet(): Promise<unknown> | undefined {
    return this.#call?.quiet;
  }

  /** Runs `work`, which sends `statement` through the dialect. */
  async call<Value>(
    statement: Statement,
    work: () => Promise<Value>,
    { timeout, signal, cancel }: CallOptions,
  ): Promise<Value> {
    if (this.failure) throw this.failure;
    signal?.throwIfAborted();
    this.#unreplicated = false;
    const call = new Call(work, cancel ? this.control.cancel : undefined);
    this.#call = call;
    const deadline = new ReplyDeadline(timeout, () =>
      this.interrupt(timedOut('statement', timeout)),
    );
    const unsubscribe = onAbort(signal, () => this.interrupt(signal?.reason));
    await call.over;
    deadline.cancel();
    unsubscribe();
    const { outcome, interruption } = call;
    this.interrupted = interruption;
    if (!this.failure) this.#call = undefined;
    if (this.#unreplicated) throw commitUnconfirmed(interruption?.reason);
    if (outcome && 'value' in outcome) return outcome.value;
    const error = outcome ? this.#explain(outcome.error, statement) : this.failure;
    const cancelled = error instanceof DatabaseError && error.deadline === 'statement';
    const reported = interruption && (cancelled || this.failure) ? interruption.reason : error;
    this.noteFailure(reported);
    throw reported;
  }

  noteFailure(error: unknown): void {
    if (this.status !== 'T') return;
    this.status = 'E';
    this.abortedBy = error;
  }

  noteEnd(): void {
    this.status = 'I';
    this.mayBeOpen = false;
    this.readOnlyIn = undefined;
  }

  async send(statement: Statement, timeout: number, signal?: AbortSignal): Promise<Reply[]> {
    const { sendAsText } = this.control;
    const work = async (): Promise<Reply[]> => {
      if (statement.asText && sendAsText) return await sendAsText(statement);
      const { rows } = await this.inner.executeQuery(compiled(statement));
      return [{ command: null, rowCount: rows.length, rows }];
    };
    return await this.call(statement, work, { timeout, signal, cancel: true });
  }

  async ask(sql: string, parameters: unknown[], timeout: number) {
    try {
      const [reply] = await this.send({ sql, parameters, asText: true }, timeout);
      return reply?.rows.map((row) => Object.values(row as Record<string, string>));
    } catch {
      if (this.failure) throw this.failure;
      return undefined;
    }
  }

  interrupt(reason: unknown): void {
    this.#call?.interrupt(reason, () => this.destroy());
  }

  destroy(reason: unknown = new Error('the connection was given up')): void {
    if (this.failure) return;
    this.failure = connectionError(reason);
    this.#call?.abandon();
    this.#onGivenUp(this);
  }

  /** The dialect's pool does not tell whether a connection has been idle. */
  diedInPool(): boolean {
    return false;
  }

  /** Ends the loan. The connection may be another's from here on. */
  detach(): void {
    this.#stopListening?.();
    this.failure ??= GIVEN_BACK;
  }

  /** An error that is neither the engine's nor the network's, such as a throwing `toJSON`, passes through. */
  #explain(cause: unknown, statement: Statement): unknown {
    const error = translate(this.#engine, cause, statement);
    if (isLoss(error)) this.destroy(error);
    return error;
  }
}

const GIVEN_BACK = new DatabaseError('SESSION_ENDED', 'The connection has gone back to its pool.');

function translate(engine: Engine, cause: unknown, statement: Statement): unknown {
  if (cause instanceof KitError) return cause;
  const fromNetwork = typeof Object(cause).syscall === 'string';
  // mysql2 adds the SQL to a socket's error too, which its engine hides.
  const known = engine.translate(cause, statement);
  return fromNetwork ? connectionError(cause) : (known ?? cause);
}

function isLoss(error: unknown): boolean {
  if (!(error instanceof DatabaseError)) return false;
  return error.code === 'DATABASE_UNAVAILABLE' || error.deadline === 'idleTransaction';
}

export function compiled(statement: Statement): CompiledQuery {
  if ('queryId' in statement) return statement as CompiledQuery;
  return CompiledQuery.raw(statement.sql, [...(statement.parameters ?? [])]);
}
