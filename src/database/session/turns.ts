import { WaitQueue } from '../../core/queue.js';

/** Lets one holder at a time use a session's connection, in the order that they asked. */
export class Turns {
  #taken = false;
  #waiting: WaitQueue | undefined;

  /** A promise only when the caller has to wait. Pair it with `give`, unless it rejects. */
  take(signal?: AbortSignal): Promise<void> | undefined {
    signal?.throwIfAborted();
    if (!this.#taken) {
      this.#taken = true;
      return undefined;
    }
    this.#waiting ??= new WaitQueue();
    return this.#waiting.wait(signal);
  }

  give(): void {
    if (!this.#waiting?.resolveNext()) this.#taken = false;
  }
}
