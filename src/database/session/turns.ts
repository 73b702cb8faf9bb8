import { onAbort } from '../../core/waiting.js';

/** Lets one holder at a time use a session's connection, in the order that they asked. */
export class Turns {
  #taken = false;
  #waiting: Set<() => void> | undefined;

  /** A promise only when the caller has to wait. Pair it with `give`, unless it rejects. */
  take(signal?: AbortSignal): Promise<void> | undefined {
    signal?.throwIfAborted();
    if (!this.#taken) {
      this.#taken = true;
      return undefined;
    }
    this.#waiting ??= new Set();
    const waiting = this.#waiting;
    return new Promise((resolve, reject) => {
      const wake = () => {
        unsubscribe();
        resolve();
      };
      const unsubscribe = onAbort(signal, () => {
        waiting.delete(wake);
        reject(signal?.reason);
      });
      waiting.add(wake);
    });
  }

  give(): void {
    const wake = this.#waiting?.values().next().value;
    if (wake) {
      this.#waiting?.delete(wake);
      wake();
    } else this.#taken = false;
  }
}
