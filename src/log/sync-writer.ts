import { writeSync } from 'node:fs';
import { now } from '../core/waiting.js';

const STALL_TIMEOUT = 30_000;
const RETRY_AFTER = 2;

/**
 * Hands each line to the operating system before it returns, so that no way of exiting loses one.
 * `process.stdout` queues what a full pipe refuses; pino's own synchronous destination throws on
 * a full disk and waits for ever on a reader that has stopped.
 */
export class SyncWriter {
  descriptor: number;
  /** Why the latest write that failed did so. */
  lastError: unknown;
  readonly #stallTimeout: number;
  #dropped = 0;

  constructor(descriptor: number, stallTimeout = STALL_TIMEOUT) {
    this.descriptor = descriptor;
    this.#stallTimeout = stallTimeout;
  }

  /** False if the line was dropped. */
  write(line: string): boolean {
    if (this.#dropped > 0 && this.#send(droppedNotice(this.#dropped), 0)) this.#dropped = 0;
    if (this.#dropped > 0 || !this.#send(line, this.#stallTimeout)) this.drop();
    return this.#dropped === 0;
  }

  /** Counts a line for the notice that precedes the next one written. */
  drop(): void {
    this.#dropped++;
  }

  #send(text: string, patience: number): boolean {
    const size = Buffer.byteLength(text);
    let bytes: Buffer | undefined;
    let deadline: number | undefined;
    for (let sent = 0; sent < size; ) {
      try {
        // Only the rest of a line that went out in part needs a copy as bytes.
        if (sent > 0) bytes ??= Buffer.from(text);
        sent += bytes ? writeSync(this.descriptor, bytes, sent) : writeSync(this.descriptor, text);
        deadline = undefined;
      } catch (error) {
        const { code } = error as NodeJS.ErrnoException;
        this.lastError = error;
        deadline ??= now() + patience;
        if ((code !== 'EAGAIN' && code !== 'EBUSY') || now() >= deadline) return false;
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_AFTER);
      }
    }
    return true;
  }
}

/** Starts with a line break, since the first dropped line may have been written in part. */
function droppedNotice(dropped: number): string {
  const msg = 'Log lines were dropped while the output could not be written';
  return `\n${JSON.stringify({ level: 40, time: Date.now(), name: 'plinthkit.log', dropped, msg })}\n`;
}
