import { ClosedError } from '../../core/errors.js';
import { WaitQueue } from '../../core/queue.js';
import { now } from '../../core/waiting.js';
import { timedOut } from '../errors.js';
import { databaseWait } from '../events.js';
import { Connection } from './connection.js';
import type { Endpoint } from './endpoint.js';
import { connectionError } from './translate.js';

const RESET = { sql: 'discard all' };
const RESET_TIMEOUT = 5000;

const TRUSTED_IDLE_TIME = 1000;

/**
 * Lends connections, first come first served. Unlike pg's pool, its waits can be aborted, and a
 * connection that dies frees its place at once, whoever holds it.
 */
export class Pool {
  readonly #endpoint: Endpoint;
  readonly #size: number;
  readonly #onIdleLoss: (error: unknown) => void;
  readonly #all = new Set<Connection>();
  readonly #opening = new Set<Connection>();
  readonly #idle: Connection[] = [];
  readonly #waiters = new WaitQueue<Connection>();
  #closed = false;

  constructor(endpoint: Endpoint, size: number, onIdleLoss: (error: unknown) => void) {
    this.#endpoint = endpoint;
    this.#size = endpoint.embedded ? 1 : size;
    this.#onIdleLoss = onIdleLoss;
  }

  /** Whether the next connection has been idle for long enough that it may have died unnoticed. */
  get needsPing(): boolean {
    const next = this.#idle.at(-1);
    return next !== undefined && now() - next.idleSince > TRUSTED_IDLE_TIME;
  }

  acquire(timeout: number, signal: AbortSignal | undefined): Connection | Promise<Connection> {
    return this.#takeIdle(signal) ?? this.#wait(timeout, signal);
  }

  /** Takes a connection back. Only one that is as good as new is lent again. */
  release(connection: Connection): void {
    if (connection.failure || this.#closed) return;
    connection.wasIdle = true;
    if (connection.busy || connection.status !== 'I') connection.destroy();
    else if (connection.dirty) void this.#reset(connection);
    else this.#offer(connection);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#waiters.rejectAll(() => new ClosedError('Database'));
    for (const connection of this.#opening) connection.destroy();
    await Promise.all([...this.#all].map((connection) => connection.close()));
    await this.#endpoint.close();
  }

  #takeIdle(signal: AbortSignal | undefined): Connection | undefined {
    signal?.throwIfAborted();
    if (this.#closed) throw new ClosedError('Database');
    return this.#idle.pop();
  }

  #wait(timeout: number, signal: AbortSignal | undefined): Promise<Connection> {
    if (!databaseWait.hasSubscribers) return this.#queue(timeout, signal);
    return databaseWait.trace({}, this.#queue.bind(this, timeout, signal));
  }

  async #queue(timeout: number, signal: AbortSignal | undefined): Promise<Connection> {
    const starting = this.#endpoint.starting(signal);
    if (starting) {
      await starting;
      return this.#takeIdle(signal) ?? this.#queue(timeout, signal);
    }
    const served = this.#waiters.wait(signal, {
      timeout,
      error: () => timedOut('connect', timeout),
    });
    this.#grow();
    try {
      return await served;
    } catch (error) {
      if (this.#waiters.size === 0) for (const unwanted of this.#opening) unwanted.destroy();
      throw error;
    }
  }

  #offer(connection: Connection): void {
    if (this.#waiters.resolveNext(connection)) return;
    connection.wasIdle = true;
    connection.idleSince = now();
    this.#idle.push(connection);
  }

  #grow(): void {
    while (this.#all.size < this.#size && this.#opening.size < this.#waiters.size) {
      try {
        void this.#open(new Connection(this.#endpoint, this.#forget), this.#waiters.nextTimeout);
      } catch (error) {
        this.#waiters.rejectNext(connectionError(error));
      }
    }
  }

  async #open(connection: Connection, timeout: number): Promise<void> {
    this.#all.add(connection);
    this.#opening.add(connection);
    // Waiters keep their own deadlines. This one frees its place for a fresh try.
    const timer = setTimeout(() => connection.destroy(), timeout).unref();
    try {
      await connection.open();
      if (this.#opening.delete(connection)) this.#offer(connection);
    } catch (error) {
      if (!connection.failure) this.#waiters.rejectNext(connectionError(error));
      connection.destroy();
    } finally {
      clearTimeout(timer);
    }
  }

  async #reset(connection: Connection): Promise<void> {
    try {
      await connection.send(RESET, RESET_TIMEOUT);
      connection.dirty = false;
      connection.statements.clear();
      this.release(connection);
    } catch {
      connection.destroy();
    }
  }

  readonly #forget = (connection: Connection, expected: boolean): void => {
    this.#all.delete(connection);
    if (this.#opening.delete(connection) && !expected) {
      this.#waiters.rejectNext(connection.failure);
    }
    const index = this.#idle.indexOf(connection);
    if (index >= 0) {
      this.#idle.splice(index, 1);
      if (!expected && !this.#closed) this.#onIdleLoss(connection.failure);
    }
    this.#grow();
  };
}
