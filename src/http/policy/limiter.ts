import { Queue } from '../../core/queue.js';
import { afterStack } from '../../core/waiting.js';

/** Lets a number of requests run at once, and the others in the order in which they came. */
export class Limiter {
  readonly #waiting = new Queue<() => void>();
  #free: number;

  constructor(limit: number) {
    this.#free = limit;
  }

  /** Calls `start` when it is the request's turn. Pair it with `leave`, even if that never came. */
  enter(start: () => void): void {
    if (this.#free === 0) {
      this.#waiting.push(start);
      return;
    }
    this.#free--;
    start();
  }

  leave(start: () => void): void {
    if (this.#waiting.delete(start)) return;
    const next = this.#waiting.shift();
    // undici's parser may be on the stack, and a queue that fails at once must not recurse.
    if (next) afterStack(next);
    else this.#free++;
  }
}
