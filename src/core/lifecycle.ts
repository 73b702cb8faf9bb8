import type { Duration } from './duration.js';
import { ClosedError } from './errors.js';
import { isRecord, mergeSettings, type Rules, rule } from './options.js';
import { type Deferred, deferred, ignore, within } from './waiting.js';

/** How long `close()` waits for work in flight, unless it is given a timeout. */
export const DRAIN_TIMEOUT = 30_000;

export interface CloseOptions {
  /** How long to wait for work in flight before it is cut off. `0` does not wait. Default: 30 s. */
  timeout?: Duration | undefined;
  /** Ends the wait early. `close()` still closes the client, and resolves. Default: none. */
  signal?: AbortSignal | undefined;
}

interface DrainLimit {
  readonly timeout?: number;
  readonly signal?: AbortSignal;
}

const limitRules: Rules<DrainLimit> = {
  timeout: rule.optional(rule.duration({ min: 0 })),
  signal: rule.optional(rule.signal),
};

type Warn = (message: string, fields: object) => void;

/** Counts the work in flight on a client and all of its variants, so that closing can drain it. */
export class Lifecycle {
  readonly #client: string;
  readonly #release: () => unknown;
  #active = 0;
  #drained: Deferred<void> | undefined;
  #closed: Promise<void> | undefined;
  #released = false;

  /** `release` frees what the client owns. It runs once, after draining. */
  constructor(client: string, release: () => unknown = ignore) {
    this.#client = client;
    this.#release = release;
  }

  get closing(): boolean {
    return this.#drained !== undefined;
  }

  assertOpen(): void {
    if (this.#drained) throw new ClosedError(this.#client);
  }

  assertNotReleased(): void {
    if (this.#released) throw new ClosedError(this.#client);
  }

  /** Starts new work, which a closing client refuses. Pair it with `leave`. */
  enter(): void {
    this.assertOpen();
    this.#active++;
  }

  /** Starts a follow-up of earlier work, which a closing client still drains. Pair it with `leave`. */
  extend(): void {
    this.#active++;
  }

  leave(): void {
    if (--this.#active === 0) this.#drained?.resolve();
  }

  async run<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    this.assertOpen();
    return this.follow(work);
  }

  /** Like `run`, for work that a closing client still takes while it drains. */
  async follow<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    this.assertNotReleased();
    this.extend();
    try {
      return await work();
    } finally {
      this.leave();
    }
  }

  /**
   * Drains, then releases. Every call may bring a limit, and the first limit that is reached ends
   * the drain. `warn` is told if work is still in flight then.
   */
  async close(options?: CloseOptions, warn: Warn = ignore): Promise<void> {
    const given = mergeSettings(limitRules, {}, isOptions(options) ? options : undefined);
    // The default must not shorten the timeout that an earlier call chose.
    const { timeout = this.closing ? Infinity : DRAIN_TIMEOUT, signal } = given;
    this.#drained ??= deferred();
    if (this.#active > 0 && !this.#released) {
      await within(this.#drained.promise, timeout, ignore, signal).catch(ignore);
    }
    this.#closed ??= this.#endDrain(warn);
    return this.#closed;
  }

  async #endDrain(warn: Warn): Promise<void> {
    this.#released = true;
    this.#drained?.resolve();
    if (this.#active > 0) {
      const message = `${this.#client} was closed with work still in flight. To let it finish, give close() more time`;
      warn(message, { unfinished: this.#active });
    }
    await this.#release();
  }
}

/**
 * `close` may be a listener or a hook, and is then called with a signal's name, an event or an app.
 * Options are a plain object without methods.
 */
function isOptions(given: unknown): boolean {
  if (!isRecord(given)) return false;
  // Not compared with Object.prototype, which is another object under Jest.
  const prototype = Object.getPrototypeOf(given);
  if (prototype && Object.getPrototypeOf(prototype)) return false;
  return Object.entries(Object.getOwnPropertyDescriptors(given)).every(
    ([name, { value }]) => Object.hasOwn(limitRules, name) || typeof value !== 'function',
  );
}
