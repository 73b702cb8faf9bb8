import type { OutputLine } from './lines.js';

const LONGEST_BACKLOG = 8 * 1024 * 1024;

export interface LogLine extends OutputLine {
  /** The name given to `start`. */
  readonly component: string;
  /** Its place in the group's log, from 0. */
  readonly index: number;
  /** When it arrived, in milliseconds since 1970. It never goes back. */
  readonly time: number;
}

export interface LogOutput {
  write(text: string): unknown;
  readonly writableLength?: number;
}

export function formatLine({ time, component, text, truncated }: LogLine): string {
  return `${new Date(time).toISOString()} [${component}] ${text}${truncated ? ' [truncated]' : ''}\n`;
}

/** Puts the lines of all components in one order, and writes them out. */
export class SharedLog {
  readonly #output: LogOutput | undefined;
  readonly #onError: (error: unknown) => void;
  #count = 0;
  #time = 0;
  #skipped = 0;

  constructor(output: LogOutput | undefined, onError: (error: unknown) => void) {
    this.#output = output;
    this.#onError = onError;
  }

  add(component: string, { stream, text, truncated }: OutputLine): LogLine {
    this.#time = Math.max(this.#time, Date.now());
    const line = { component, index: this.#count++, time: this.#time, stream, text, truncated };
    // A stream that cannot keep up would queue endless output in memory.
    if ((this.#output?.writableLength ?? 0) > LONGEST_BACKLOG) this.#skipped++;
    else if (this.#output) {
      this.reportSkipped();
      this.#write(formatLine(line));
    }
    return Object.freeze(line);
  }

  reportSkipped(): void {
    if (this.#skipped === 0) return;
    this.#write(`[${this.#skipped} lines skipped: this output was too slow]\n`);
    this.#skipped = 0;
  }

  #write(text: string): void {
    try {
      this.#output?.write(text);
    } catch (error) {
      this.#onError(error);
    }
  }
}
