import { afterStack } from '../core/waiting.js';

/** Lets a number of requests run at once, and the others in the order in which they came. */
export class Limiter {
  readonly #waiting = new Set<() => void>();
  // Kept, because a fresh iterator steps over every deleted entry, which is slow in a long queue.
  #inOrder: Iterator<() => void> | undefined;
  #givenUp = 0;
  #free: number;

  constructor(slots: number) {
    this.#free = slots;
  }

  /** Calls `start` once it has a slot. Pair it with `leave`, whether or not it got one. */
  enter(start: () => void): void {
    if (this.#free === 0) {
      this.#waiting.add(start);
      return;
    }
    this.#free--;
    start();
  }

  leave(start: () => void): void {
    if (this.#waiting.delete(start)) {
      // An iterator that stands still keeps alive every table that the set has replaced.
      if (++this.#givenUp > this.#waiting.size) this.#inOrder = undefined;
      return;
    }
    if (this.#waiting.size === 0) {
      this.#free++;
      return;
    }
    this.#givenUp = 0;
    this.#inOrder ??= this.#waiting.values();
    const next = this.#inOrder.next().value as () => void;
    this.#waiting.delete(next);
    if (this.#waiting.size === 0) this.#inOrder = undefined;
    // undici's parser may be on the stack, and a queue that fails at once must not recurse.
    afterStack(next);
  }
}
