import { ClosedError } from './errors.js';
import { type Deferred, deferred, ignore, within } from './waiting.js';

/** How long `close()` waits for work in flight, unless a client sets its own limit. */
export const DRAIN_TIMEOUT = 30_000;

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

  close(drainTimeout = DRAIN_TIMEOUT): Promise<void> {
    this.#closed ??= this.#drainAndRelease(drainTimeout);
    return this.#closed;
  }

  async #drainAndRelease(drainTimeout: number): Promise<void> {
    this.#drained = deferred();
    if (this.#active > 0) await within(this.#drained.promise, drainTimeout, ignore);
    this.#released = true;
    await this.#release();
  }
}
