import { ClosedError } from '../../core/errors.js';
import { WaitQueue } from '../../core/queue.js';
import { callerless } from '../../core/stack.js';
import { now, within } from '../../core/waiting.js';
import type { Connection } from '../driver/connection.js';
import type { DriverPool } from '../driver/driver.js';
import { timedOut } from '../errors.js';
import { databaseWait } from '../events.js';
import { IdleConnections } from './idle-connections.js';
import { Opening } from './opening.js';
import { doubt, isTrusted, mayBeDead, SuspensionWatch } from './trust.js';
import type { Upkeep, Warn } from './upkeep.js';

const CHECK_TIMEOUT = 1000;
/** For a reset, with the user's `onConnect` after it. */
const TIDY_TIMEOUT = 10_000;
const IDLE_LOSS = 'An idle database connection was lost';

interface Patience {
  readonly connectTimeout: number;
  /**
   * The deadline instead, while a server that is known to be up holds back the pool's own query. A
   * pooler that is busy or paused would have held back the caller's statement for as long.
   */
  readonly statementTimeout?: number;
}

export interface PoolLimits {
  readonly poolSize: number;
  readonly idleTimeout: number;
}

/**
 * Lends connections, first come first served. Unlike pg's pool, its waits can be aborted, a
 * connection that dies frees its place at once, and one that may have died is checked before use.
 */
export class Pool implements DriverPool<Connection> {
  readonly upkeep: Upkeep;
  readonly #size: number;
  readonly #warn: Warn;
  readonly #all = new Set<Connection>();
  readonly #opening = new Set<Opening>();
  readonly #idle: IdleConnections;
  readonly #suspension = new SuspensionWatch();
  readonly #waiters = new WaitQueue<Connection>();
  /** The number of connections that are being checked or reset. */
  #tending = 0;
  /** The number of checks on connections that have just answered. */
  #routineChecks = 0;
  /** What the latest caller would wait beyond its `connectTimeout`. */
  #extension = 0;
  #closed = false;

  constructor(upkeep: Upkeep, { poolSize, idleTimeout }: PoolLimits, warn: Warn) {
    const { embedded } = upkeep.endpoint;
    this.upkeep = upkeep;
    this.#size = embedded ? 1 : poolSize;
    this.#idle = new IdleConnections(embedded ? Number.POSITIVE_INFINITY : idleTimeout);
    this.#warn = warn;
  }

  /** Whether a caller would get a connection without waiting for another to give one back. */
  get hasRoom(): boolean {
    if (this.#waiters.size > 0) return false;
    return this.#idle.next !== undefined || this.#all.size + this.#opening.size < this.#size;
  }

  acquire(patience: Patience, signal: AbortSignal | undefined): Connection | Promise<Connection> {
    return this.#takeIdle(signal) ?? this.#wait(patience, signal);
  }

  /** Takes a connection back. Only one that is as good as new is lent again. */
  release(connection: Connection): void {
    if (connection.failure || this.#closed) return;
    const { upkeep } = this;
    const time = now();
    upkeep.roles.noteUse(connection);
    if (connection.refusedWrite) this.#doubtAll();
    connection.refusedWrite = false;
    connection.wasIdle = true;
    connection.idleSince = time;
    if (connection.busy || connection.status !== 'I') connection.destroy();
    else if (upkeep.isClean(connection, time)) this.#offer(connection, time);
    else void this.#tend(connection, within(upkeep.tidy(connection), TIDY_TIMEOUT, giveUp));
  }

  /** Has the next connection checked before it is lent. */
  doubtNext(): void {
    const { next } = this.#idle;
    if (next) doubt(next);
  }

  complaint({ facts }: Connection): string | undefined {
    return this.upkeep.roles.complaint(facts);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#idle.close();
    this.#waiters.rejectAll(() => callerless(new ClosedError('Database')));
    for (const opening of this.#opening) opening.abort();
    await Promise.all([...this.#all].map((connection) => connection.close()));
    await this.upkeep.endpoint.close();
  }

  #takeIdle(signal: AbortSignal | undefined): Connection | undefined {
    signal?.throwIfAborted();
    if (this.#closed) throw new ClosedError('Database');
    const { next } = this.#idle;
    if (!next) return undefined;
    const time = now();
    if (this.#suspension.wasSuspended(time)) this.#doubtAll();
    return isTrusted(next, time) && !this.#isSpent(next, time) ? this.#idle.pop() : undefined;
  }

  // The sweep's timer is late in a process that was frozen.
  #isSpent(connection: Connection, time: number): boolean {
    return time >= this.#idle.dueAt(connection) || this.upkeep.roles.shouldLeave(connection, time);
  }

  #wait(patience: Patience, signal: AbortSignal | undefined): Promise<Connection> {
    if (!databaseWait.hasSubscribers) return this.#queue(patience, signal);
    return databaseWait.trace({}, this.#queue.bind(this, patience, signal));
  }

  async #queue(patience: Patience, signal: AbortSignal | undefined): Promise<Connection> {
    const starting = this.upkeep.endpoint.starting(signal);
    if (starting) {
      await starting;
      return this.#takeIdle(signal) ?? this.#queue(patience, signal);
    }
    const { connectTimeout: timeout, statementTimeout = 0 } = patience;
    const extension = Math.max(statementTimeout - timeout, 0);
    this.#extension = extension;
    const served = this.#waiters.wait(signal, {
      timeout,
      extension: () => (this.#isHeldBack() ? extension : 0),
      error: () => timedOut('connect', timeout),
    });
    this.#supply();
    try {
      return await served;
    } catch (error) {
      if (this.#waiters.size === 0) for (const unwanted of this.#opening) unwanted.abort();
      throw error;
    }
  }

  #isHeldBack(): boolean {
    return this.#routineChecks > 0 || [...this.#opening].some(({ heldBack }) => heldBack);
  }

  #offer(connection: Connection, time: number): void {
    if (this.#isSpent(connection, time)) void connection.retire();
    else if (this.#waiters.size === 0) this.#idle.push(connection, time);
    else if (isTrusted(connection, time)) this.#waiters.resolveNext(connection);
    else void this.#check(connection);
  }

  /** Has one connection on its way for each waiter, as far as the pool's size allows. */
  #supply(): void {
    while (this.#opening.size + this.#tending < this.#waiters.size) {
      const idle = this.#idle.pop();
      if (idle) this.#offer(idle, now());
      else if (this.#all.size + this.#opening.size < this.#size) void this.#open();
      else return;
    }
  }

  async #open(): Promise<void> {
    const opening = new Opening(this.#waiters.nextTimeout, this.#extension);
    this.#opening.add(opening);
    try {
      const connection = await this.upkeep.open(opening);
      if (connection.failure) throw connection.failure;
      connection.onLost = this.#forget;
      this.#all.add(connection);
      // Even a connection that is spent serves once, or a short maxLifetime would serve nobody.
      if (this.#closed) void connection.retire();
      else if (!this.#waiters.resolveNext(connection)) this.#idle.push(connection, now());
    } catch (error) {
      if (!opening.signal.aborted) this.#waiters.rejectNext(error);
    }
    opening.finish();
    this.#opening.delete(opening);
    this.#supply();
  }

  #check(connection: Connection): Promise<void> {
    const check = mayBeDead(connection) ? this.#probe(connection) : this.#renewFacts(connection);
    return this.#tend(connection, check);
  }

  async #probe(connection: Connection): Promise<void> {
    const timeout = Math.min(CHECK_TIMEOUT, Math.ceil(this.#waiters.nextTimeout / 4));
    const started = now();
    try {
      await this.upkeep.check(connection, timeout);
    } catch (err) {
      const mayBeQueued = connection.facts.pooled && now() - started >= timeout / 2;
      if (!this.#closed && !mayBeQueued) this.#warn(IDLE_LOSS, { err });
      // Whatever dropped it has most likely dropped those that were idle for longer.
      for (const older of this.#idle.takeIdleSince(connection.idleSince)) older.destroy();
      throw err;
    }
  }

  /** It has just answered, so it is alive, and is slow only if its server is overloaded. */
  async #renewFacts(connection: Connection): Promise<void> {
    this.#routineChecks++;
    try {
      await this.upkeep.check(connection, this.#waiters.nextTimeout + this.#extension);
    } finally {
      this.#routineChecks--;
    }
  }

  async #tend(connection: Connection, chore: Promise<void>): Promise<void> {
    this.#tending++;
    await chore.catch((error) => connection.destroy(error));
    this.#tending--;
    if (this.#closed) return;
    connection.idleSince = now();
    if (!connection.failure) this.#offer(connection, connection.idleSince);
    this.#supply();
  }

  /** After a sign that the server has restarted, gone away or been demoted. */
  #doubtAll(): void {
    for (const connection of this.#all) doubt(connection);
  }

  readonly #forget = (connection: Connection, expected: boolean): void => {
    this.#all.delete(connection);
    if (!expected) this.#doubtAll();
    if (this.#idle.delete(connection) && !expected && !this.#closed) {
      this.#warn(IDLE_LOSS, { err: connection.failure });
    }
    this.#supply();
  };
}

function giveUp(): never {
  throw timedOut('connect', TIDY_TIMEOUT);
}
