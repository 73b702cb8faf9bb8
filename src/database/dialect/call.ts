import { deferred, ignore, within } from '../../core/waiting.js';
import { CANCEL_TIMEOUT } from '../driver/pg/cancel.js';
import type { Control } from './engine.js';

const CANCEL_AGAIN_AFTER = 100;

/** One call into a dialect. It cannot be taken back, so it may go on after its caller has left. */
export class Call<Value> {
  outcome: { value: Value } | { error: unknown } | undefined;
  interruption: { reason: unknown } | undefined;
  /** Resolves when it has ended, and no cancel is left that could hit the next statement. */
  quiet: Promise<unknown>;
  readonly #cancel: Control['cancel'];
  readonly #over = deferred();
  #abandoned = false;

  constructor(work: () => Promise<Value>, cancel: Control['cancel']) {
    this.#cancel = cancel;
    this.quiet = this.#run(work);
  }

  /** Resolves when it is quiet or abandoned. */
  get over(): Promise<void> {
    return this.#over.promise;
  }

  /** Has the server stop it, and calls `giveUp` if it is not quiet in time. */
  interrupt(reason: unknown, giveUp: () => void): void {
    if (this.outcome || this.interruption) return;
    this.interruption = { reason };
    const ended = this.quiet;
    this.quiet = Promise.all([ended, this.#cancelUntil(ended, giveUp)]);
    void within(this.quiet, CANCEL_TIMEOUT, giveUp).then(() => this.#over.resolve());
  }

  abandon(): void {
    this.#abandoned = true;
    this.#over.resolve();
  }

  async #run(work: () => Promise<Value>): Promise<void> {
    try {
      this.outcome = { value: await work() };
    } catch (error) {
      this.outcome = { error };
    }
    if (!this.interruption) this.#over.resolve();
  }

  // The server ignores a request that overtakes its statement.
  async #cancelUntil(ended: Promise<unknown>, giveUp: () => void): Promise<void> {
    const controller = new AbortController();
    void ended.then(() => controller.abort());
    while (!this.outcome && !this.#abandoned) {
      const settled = await this.#cancel?.(controller.signal).catch(ignore);
      if (settled === false) giveUp();
      if (!settled) return;
      await within(ended, CANCEL_AGAIN_AFTER, ignore);
    }
  }
}
