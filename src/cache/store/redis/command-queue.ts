import { Queue } from '../../../core/queue.js';
import { type Deferred, deferred, now } from '../../../core/waiting.js';
import { RedisError, timedOut } from '../../../redis/errors.js';

interface Turn extends Deferred<void> {
  readonly deadline: number;
}

/**
 * Limits the commands in flight. Sent all at once, a burst would spend its timeout queueing in the
 * socket, and a healthy Redis would count as down. When Redis fails one command, the queued ones
 * fail with it, so an outage still costs one timeout.
 */
export class CommandQueue {
  readonly #urgent = new Queue<Turn>();
  readonly #ordinary = new Queue<Turn>();
  readonly #longestWait: number;
  /** Below 0, it counts the commands that wait. */
  #free: number;

  constructor(limit: number, longestWait: number) {
    this.#longestWait = longestWait;
    this.#free = limit;
  }

  /** `urgent` is for renewals, writes and evictions: a lease must not expire behind new work. */
  async run<Reply>(send: () => Promise<Reply>, urgent: boolean): Promise<Reply> {
    if (--this.#free < 0) {
      const turn = { ...deferred(), deadline: now() + this.#longestWait };
      (urgent ? this.#urgent : this.#ordinary).push(turn);
      await turn.promise;
    }
    try {
      return await send();
    } catch (error) {
      if (error instanceof RedisError) this.#rejectDueBy(Infinity, error);
      throw error;
    } finally {
      // The wait needs no timer, since each command in flight has one and ends here.
      if (this.#free < 0) this.#rejectDueBy(now());
      if (this.#free++ < 0) (this.#urgent.shift() ?? this.#ordinary.shift())?.resolve();
    }
  }

  #rejectDueBy(time: number, error?: Error): void {
    for (const queue of [this.#urgent, this.#ordinary]) {
      while (queue.first && queue.first.deadline <= time) {
        error ??= timedOut('Redis did not finish earlier commands', this.#longestWait);
        queue.shift()?.reject(error);
        this.#free++;
      }
    }
  }
}
