import { ProcessError, quoteLines } from './errors.js';
import type { Entry } from './history.js';
import { type LinePattern, matches } from './patterns.js';

export function assertAllowed(forbidden: readonly LinePattern[], { line, raw }: Entry): void {
  if (!forbidden.some((pattern) => matches(pattern, raw))) return;
  const message = `${line.component} wrote a forbidden line.${quoteLines([line.text])}`;
  throw new ProcessError('PROCESS_FORBIDDEN_LINE', message);
}

/** The first failure of a whole group, which ends every wait in it. */
export class Verdict {
  readonly #failed = new AbortController();
  #error: unknown;
  #reported = false;

  get signal(): AbortSignal {
    return this.#failed.signal;
  }

  readonly fail = (error: unknown): void => {
    if (this.signal.aborted) return;
    this.#error = error;
    this.#failed.abort();
  };

  check(): void {
    if (!this.signal.aborted) return;
    this.#reported = true;
    throw this.#error;
  }

  /** A second throw, from disposal, would bury the first in a SuppressedError. */
  checkUnreported(): void {
    if (!this.#reported) this.check();
  }
}
