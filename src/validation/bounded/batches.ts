import type { Payload, Result } from './payload.js';
import { sizeOf } from './size.js';

/** The most values whose async checks are under way at once, in one container. */
const BATCH_SIZE = 5000;

/** zod starts the async checks of all items at once, and each takes far more memory than its item. */
export class Batches {
  #pending: Promise<Payload>[] = [];
  #size = 0;
  #earlier: Promise<unknown> | undefined;

  /** Settles when all batches before the present one have. `undefined` during the first. */
  get earlier(): Promise<unknown> | undefined {
    return this.#earlier;
  }

  /** Begins a new batch if `value` does not fit into the present one, and says if it did. */
  makeRoomFor(value: unknown): boolean {
    if (this.#size === 0 || this.#size + sizeOf(value, BATCH_SIZE) <= BATCH_SIZE) return false;
    this.#earlier = this.finished();
    this.#pending = [];
    this.#size = 0;
    return true;
  }

  add(value: unknown, result: Result): Result {
    if (result instanceof Promise) {
      this.#pending.push(result);
      this.#size += sizeOf(value, BATCH_SIZE);
    }
    return result;
  }

  finished(): Promise<unknown> {
    return Promise.all(this.#pending);
  }
}
