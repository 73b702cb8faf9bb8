import { setTimeout as pause } from 'node:timers/promises';
import { CompiledQuery, type DatabaseConnection, type Dialect } from 'kysely';
import { ClosedError, KitError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import {
  afterIo,
  type Deferred,
  deferred,
  ignore,
  untilAborted,
  within,
} from '../../core/waiting.js';
import { redactText } from '../../log/secrets.js';
import type { DriverConnection, DriverPool } from '../driver/driver.js';
import { connectionError } from '../driver/translate.js';
import { DatabaseError } from '../errors.js';
import { databaseWait } from '../events.js';
import type { Turns } from '../session/turns.js';
import { DialectConnection } from './connection.js';
import type { DialectDriver } from './driver.js';
import type { Control, ControlContext } from './engine.js';
import { turnsOfDialect, turnsOfHandle } from './sole-connection.js';

const PROBE = CompiledQuery.raw('select 1');
const RETRY_ROLLBACK_AFTER = 1000;
/** For cancelling the running statements, and then for rolling back. */
const CLOSE_TIMEOUT = 2000;
const NO_CONTROL: Control = {};
const WITHHELD =
  "A connection could not roll back, and is kept from the dialect's pool until it can";

interface Options {
  warn(message: string, fields: object): void;
  onBorrow(connection: DriverConnection): Promise<void> | undefined;
}

/** Borrows from a dialect's driver, which it never destroys: that would end the user's pool. */
export class DialectPool implements DriverPool<DialectConnection> {
  readonly #dialect: Dialect;
  readonly #driver: DialectDriver;
  readonly #options: Options;
  readonly #controls = new WeakMap<DatabaseConnection, Control>();
  readonly #waiters = new Set<Deferred<DialectConnection>>();
  readonly #lent = new Set<DialectConnection>();
  readonly #recovering = new Set<Promise<void>>();
  #starting: Promise<void> | undefined;
  /** Set for a dialect that has one connection. */
  #turns: Turns | undefined;
  #closed = false;

  constructor(dialect: Dialect, driver: DialectDriver, options: Options) {
    this.#dialect = dialect;
    this.#driver = driver;
    this.#options = options;
  }

  async acquire(
    { connectTimeout }: { readonly connectTimeout: number },
    signal: AbortSignal | undefined,
  ): Promise<DialectConnection> {
    signal?.throwIfAborted();
    if (this.#closed) throw new ClosedError('Database');
    const waiter = deferred<DialectConnection>();
    this.#waiters.add(waiter);
    const arriving = this.#borrow();
    arriving.then(waiter.resolve, waiter.reject);
    const expire = () => Promise.reject(noConnection(connectTimeout));
    const served = within(waiter.promise, connectTimeout, expire, signal);
    if (databaseWait.hasSubscribers) observeWait(served);
    try {
      return await served;
    } catch (error) {
      // The dialect's pool cannot be told that the wait is over.
      arriving.then((late) => this.release(late), ignore);
      throw error;
    } finally {
      this.#waiters.delete(waiter);
    }
  }

  release(connection: DialectConnection): void {
    const { failure, busy, status, mayBeOpen, streams } = connection;
    if (failure) return;
    if (busy || status !== 'I' || mayBeOpen || streams.any) connection.destroy();
    else void this.#giveBack(connection);
  }

  async close(): Promise<void> {
    this.#closed = true;
    for (const waiter of this.#waiters) waiter.reject(callerless(new ClosedError('Database')));
    const ended = [...this.#lent].map(async (connection) => {
      const reason = connectionError(new Error('it was closed'));
      connection.interrupt(reason);
      if (connection.busy)
        await within(Promise.resolve(connection.quiet), CLOSE_TIMEOUT / 2, ignore);
      connection.destroy(reason);
    });
    const recovered = Promise.all(ended).then(() => Promise.all(this.#recovering));
    await within(recovered, CLOSE_TIMEOUT, ignore);
  }

  async #borrow(): Promise<DialectConnection> {
    const { engine } = this.#driver;
    let connection: DialectConnection;
    try {
      const [inner, control] = await this.#take();
      connection = new DialectConnection(inner, control, engine, this.#onGivenUp);
    } catch (cause) {
      throw unavailable(cause);
    }
    this.#lent.add(connection);
    await this.#options.onBorrow(connection);
    return connection;
  }

  async #take(): Promise<[DatabaseConnection, Control]> {
    const { inner: driver, engine, builtIn } = this.#driver;
    this.#starting ??= this.#start().catch((error) => {
      this.#starting = undefined;
      throw error;
    });
    await this.#starting;
    await this.#turns?.take();
    let connection: DatabaseConnection;
    try {
      connection = await driver.acquireConnection();
    } catch (error) {
      this.#turns?.give();
      throw error;
    }
    if (!builtIn || !engine.control) return [connection, NO_CONTROL];
    const control =
      this.#controls.get(connection) ?? (await engine.control(connection, this.#context));
    this.#controls.set(connection, control);
    return [connection, control];
  }

  async #start(): Promise<void> {
    const { inner, engine, builtIn, language } = this.#driver;
    await inner.init();
    const isSqlite = engine.system === 'sqlite';
    // kysely 0.29 has adapters say so.
    const hasOne = Reflect.get(language.createAdapter(), 'supportsMultipleConnections') === false;
    if (isSqlite && builtIn) this.#turns = await turnsOfHandle(inner);
    if (isSqlite || hasOne) this.#turns ??= turnsOfDialect(this.#dialect);
  }

  readonly #context: ControlContext = {
    warn: (message, fields) => this.#options.warn(message, fields),
    withAnother: async (signal, use) => {
      const taking = this.#take();
      try {
        return await use(...(await untilAborted(taking, signal)));
      } finally {
        taking.then(([connection]) => this.#putBack(connection), ignore);
      }
    },
  };

  readonly #onGivenUp = (connection: DialectConnection): void => {
    const recovery = this.#recover(connection).finally(() => this.#recovering.delete(recovery));
    this.#recovering.add(recovery);
  };

  /** kysely has no way to discard a connection, so it goes back only once it is clean or dead. */
  async #recover(connection: DialectConnection): Promise<void> {
    const { control } = connection;
    if (control.close) control.close();
    else if (await survives(connection)) {
      while (!(await this.#cleanOrEnd(connection))) {
        await pause(RETRY_ROLLBACK_AFTER, undefined, { ref: false });
      }
    }
    await this.#giveBack(connection);
  }

  async #cleanOrEnd(connection: DialectConnection): Promise<boolean> {
    const { inner, control } = connection;
    try {
      await this.#driver.undo(connection);
      return true;
    } catch (cause) {
      await control.kill?.().catch(ignore);
      const alive = await answers(inner);
      if (alive) this.#options.warn(WITHHELD, { err: cause });
      return !alive;
    }
  }

  #giveBack(connection: DialectConnection): Promise<void> {
    this.#lent.delete(connection);
    connection.detach();
    return this.#putBack(connection.inner);
  }

  async #putBack(connection: DatabaseConnection): Promise<void> {
    try {
      await this.#driver.inner.releaseConnection(connection);
    } catch (err) {
      this.#options.warn("The dialect's pool did not take a connection back", { err });
    }
    this.#turns?.give();
  }
}

function answers(connection: DatabaseConnection): Promise<boolean> {
  return connection.executeQuery(PROBE).then(Boolean, () => false);
}

/** Waits for its last call. mysql2 never ends a stream whose connection is lost, so that is asked. */
async function survives({ inner, quiet, streams }: DialectConnection): Promise<boolean> {
  const ended = Promise.resolve(quiet).then(() => true);
  if (!quiet || !streams.any) return await ended;
  return await Promise.race([ended, answers(inner).then((alive) => alive && ended)]);
}

/** The pool does not tell whether it had an idle connection. One comes before the next I/O. */
function observeWait(served: Promise<unknown>): void {
  let waiting = true;
  const stop = () => {
    waiting = false;
  };
  served.then(stop, stop);
  afterIo(() => waiting && databaseWait.trace({}, () => served).catch(ignore));
}

function noConnection(timeout: number): DatabaseError {
  const message = `No database connection within connectTimeout (${timeout} ms). Every connection of the dialect is in use, or its server is not answering.`;
  return callerless(new DatabaseError('DATABASE_TIMEOUT', message, { deadline: 'connect' }));
}

/** A driver may quote its connection string. */
function unavailable(cause: unknown): KitError {
  if (cause instanceof Error && !(cause instanceof KitError)) {
    for (const field of ['message', 'stack', 'input']) {
      const text: unknown = Reflect.get(cause, field);
      if (typeof text === 'string') Reflect.set(cause, field, redactText(text));
    }
  }
  return connectionError(cause);
}
