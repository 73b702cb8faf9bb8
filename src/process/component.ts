import type { Duration } from '../core/duration.js';
import type { LinePattern } from './patterns.js';
import type { LogLine } from './shared-log.js';

export interface WaitOptions {
  /** Default: 30 s. It ends the wait, and leaves the component running. */
  timeout?: Duration | undefined;
  signal?: AbortSignal | undefined;
}

export interface WaitForLineOptions extends WaitOptions {
  /** Fails the wait if this component writes such a line before the wanted one. */
  failOn?: LinePattern | readonly LinePattern[] | undefined;
  /** Looks only at lines later than this one, which may be any component's. */
  after?: LogLine | undefined;
}

/** A long-running program in a `ProcessGroup`. */
export interface Component extends AsyncDisposable {
  readonly name: string;
  readonly pid: number;
  readonly running: boolean;
  /** How many of its oldest lines were dropped to stay within `maxOutput`. */
  readonly droppedLines: number;
  lines(): LogLine[];
  /** The first line that matches, even if it came before the call. */
  waitForLine(pattern: LinePattern, options?: WaitForLineOptions): Promise<LogLine>;
  /** Gives the exit code, and rejects as a run does unless that is among `okCodes`. */
  waitForExit(options?: WaitOptions): Promise<number>;
  /** SIGTERM, then SIGKILL, to it and whatever it started. */
  stop(): Promise<void>;
}
