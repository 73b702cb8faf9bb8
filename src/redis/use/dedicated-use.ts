import type { Command } from 'ioredis';
import type { Connection, Operation } from '../connection/connection.js';
import { unavailable } from '../errors.js';
import type { RedisClient } from '../ioredis/client.js';
import { changesConnection, SUBSCRIBES } from './commands.js';

const lost = () => unavailable('The dedicated Redis connection was lost');

/** Tracks the state that one callback leaves on a dedicated connection. */
export class DedicatedUse {
  readonly #connection: Connection;
  readonly #client: RedisClient;
  readonly #onSubscriptionLost: (error: Error) => void;
  #unanswered = 0;
  #changed = false;
  #inTransaction = false;
  #subscribed = false;
  #lost = false;

  constructor(
    connection: Connection,
    client: RedisClient,
    onSubscriptionLost: (error: Error) => void,
  ) {
    this.#connection = connection;
    this.#client = client;
    this.#onSubscriptionLost = onSubscriptionLost;
    (client as NodeJS.EventEmitter).on('close', this.#onClose).on('-node', this.#onNodeLost);
  }

  async run(commands: readonly Command[], send: Operation<unknown>, timeout: number) {
    // A new connection would lack WATCH and the like, and the caller would not know.
    if (this.#lost || this.#connection.ready !== this.#client) throw lost();
    for (const command of commands) this.#note(command);
    this.#unanswered++;
    try {
      return await this.#connection.run(send, timeout);
    } catch (error) {
      // After a timeout, the command may still be blocking the connection.
      this.#changed = true;
      throw error;
    } finally {
      this.#unanswered--;
    }
  }

  /** True if the next callback would find the connection as good as new. */
  finish(): boolean {
    (this.#client as NodeJS.EventEmitter)
      .off('close', this.#onClose)
      .off('-node', this.#onNodeLost);
    return this.#unanswered === 0 && !this.#changed && !this.#inTransaction;
  }

  #note(command: Command): void {
    const name = command.name.toLowerCase();
    this.#changed ||= changesConnection(command);
    this.#subscribed ||= SUBSCRIBES.has(name);
    if (name === 'watch' || name === 'multi') this.#inTransaction = true;
    if (name === 'exec' || name === 'discard') this.#inTransaction = false;
  }

  // A subscriber has no command in flight that could fail, and would wait for ever.
  readonly #onClose = () => {
    if (this.#subscribed) this.#onSubscriptionLost(lost());
  };

  // A Cluster connects to the node again by itself.
  readonly #onNodeLost = () => {
    this.#lost ||= this.#inTransaction;
  };
}
