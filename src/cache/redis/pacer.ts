import { type Deferred, deferred, now } from '../../core/waiting.js';
import { RedisError, timedOut } from '../../redis/errors.js';

interface Turn extends Deferred<void> {
  readonly deadline: number;
}

/** First in, first out. `Array.shift` copies the whole of a long list. */
class Line<Item> {
  #front: Item[] = [];
  #back: Item[] = [];

  add(item: Item): void {
    this.#back.push(item);
  }

  get first(): Item | undefined {
    return this.#front.at(-1) ?? this.#back[0];
  }

  take(): Item | undefined {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop();
  }
}

/**
 * Limits the commands in flight. Sent all at once, a burst would spend its timeout queueing in the
 * socket, and a healthy Redis would count as down. Once Redis fails one command, it has failed all
 * that wait, so an outage still costs one timeout.
 */
export class Pacer {
  readonly #urgent = new Line<Turn>();
  readonly #ordinary = new Line<Turn>();
  readonly #longestWait: number;
  #free: number;

  constructor(limit: number, longestWait: number) {
    this.#longestWait = longestWait;
    this.#free = limit;
  }

  /** `urgent` is for the upkeep of a lease, which must not lapse behind new work. */
  async run<Reply>(send: () => Promise<Reply>, urgent: boolean): Promise<Reply> {
    if (this.#free > 0) this.#free--;
    else await this.#turn(urgent);
    try {
      return await send();
    } catch (error) {
      if (error instanceof RedisError) this.#failWaiting(error);
      throw error;
    } finally {
      this.#failOverdue();
      const next = this.#next();
      if (next) next.resolve();
      else this.#free++;
    }
  }

  #turn(urgent: boolean): Promise<void> {
    const turn = { ...deferred(), deadline: now() + this.#longestWait };
    (urgent ? this.#urgent : this.#ordinary).add(turn);
    return turn.promise;
  }

  #next(): Turn | undefined {
    return this.#urgent.take() ?? this.#ordinary.take();
  }

  /** It needs no timer, since each command in flight has one. */
  #failOverdue(): void {
    let error: Error | undefined;
    for (const line of [this.#urgent, this.#ordinary]) {
      while (line.first && line.first.deadline <= now()) {
        error ??= timedOut('Redis did not work off earlier commands', this.#longestWait);
        line.take()?.reject(error);
      }
    }
  }

  #failWaiting(error: Error): void {
    for (let turn = this.#next(); turn; turn = this.#next()) turn.reject(error);
  }
}
