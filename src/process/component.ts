import type { Duration } from '../core/duration.js';
import type { LinePattern } from './patterns.js';
import type { LogLine } from './shared-log.js';

export interface WaitOptions {
  /** Ends the wait, and leaves the component running. Default: 30 s. */
  timeout?: Duration | undefined;
  /** Cancels the wait, and leaves the component running. Default: none. */
  signal?: AbortSignal | undefined;
}

export interface WaitForLineOptions extends WaitOptions {
  /** Fails the wait if this component writes such a line before the wanted line. Default: none. */
  failOn?: LinePattern | readonly LinePattern[] | undefined;
  /** Skips every line up to this one, which may be from any component. Default: none. */
  after?: LogLine | undefined;
}

/** A long-running program in a `ProcessGroup`. */
export interface Component extends AsyncDisposable {
  readonly name: string;
  readonly pid: number;
  readonly running: boolean;
  /** How many of its oldest lines were dropped to stay within `maxOutput`. */
  readonly droppedLines: number;
  /** The lines that this component has written and still keeps, with secrets masked. */
  lines(): LogLine[];
  /**
   * Returns the first line that matches, even if it was written before the call.
   *
   * @throws `ProcessError` with `PROCESS_TIMEOUT` after `timeout`, `PROCESS_EXITED` when the
   *   component ends first, or `PROCESS_FORBIDDEN_LINE` when a line matches a `failOn`.
   */
  waitForLine(pattern: LinePattern, options?: WaitForLineOptions): Promise<LogLine>;
  /** Waits for the component to end, and returns its exit code. It rejects as `run` does. */
  waitForExit(options?: WaitOptions): Promise<number>;
  /** Sends SIGTERM to the component's process group, and SIGKILL after `killAfter`. */
  stop(): Promise<void>;
}
