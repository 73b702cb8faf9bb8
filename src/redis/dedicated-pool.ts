import { ClosedError } from '../core/errors.js';
import { type Deferred, deferred, within } from '../core/waiting.js';
import { timedOut } from './errors.js';
import type { OwnedConnection } from './owned-connection.js';

/** A bounded set of connections that are each lent to one caller at a time, in order of asking. */
export class DedicatedPool {
  readonly #create: () => OwnedConnection;
  readonly #size: number;
  readonly #all = new Set<OwnedConnection>();
  readonly #idle: OwnedConnection[] = [];
  readonly #waiting = new Set<Deferred<OwnedConnection>>();
  #closed = false;

  constructor(size: number, create: () => OwnedConnection) {
    this.#size = size;
    this.#create = create;
  }

  async take(timeout: number, signal?: AbortSignal): Promise<OwnedConnection> {
    if (this.#closed) throw new ClosedError('RedisPool');
    const free = this.#idle.pop() ?? (this.#all.size < this.#size ? this.#add() : undefined);
    if (free) return free;

    const turn = deferred<OwnedConnection>();
    this.#waiting.add(turn);
    const exhausted = () => {
      throw timedOut(
        `None of the ${this.#size} dedicated connections (maxDedicated) came free`,
        timeout,
      );
    };
    try {
      return await within(turn.promise, timeout, exhausted, signal);
    } catch (error) {
      // The turn may have come in the same tick as the abort.
      if (!this.#waiting.delete(turn) && !this.#closed) this.give(await turn.promise, true);
      throw error;
    }
  }

  /** A connection that is not `clean` is blocked or carries state, so a new one takes its place. */
  give(connection: OwnedConnection, clean: boolean): void {
    if (this.#closed) return;
    if (!clean) {
      connection.close();
      this.#all.delete(connection);
    }
    const next = clean ? connection : this.#add();
    const [turn] = this.#waiting;
    if (!turn) {
      this.#idle.push(next);
      return;
    }
    this.#waiting.delete(turn);
    turn.resolve(next);
  }

  close(): void {
    this.#closed = true;
    for (const turn of this.#waiting) turn.reject(new ClosedError('RedisPool'));
    for (const connection of this.#all) connection.close();
  }

  #add(): OwnedConnection {
    const connection = this.#create();
    this.#all.add(connection);
    return connection;
  }
}
