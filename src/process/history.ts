import type { LogLine } from './shared-log.js';

/** About what a line costs beside its text, so that endless empty lines are bounded too. */
const LINE_OVERHEAD = 100;

export interface Entry {
  readonly line: LogLine;
  /** Patterns see the text before masking, or a test that forbids a leak would always pass. */
  readonly raw: string;
}

const sizeOf = ({ raw }: Entry) => Buffer.byteLength(raw) + LINE_OVERHEAD;

/** The latest lines of one component. Each has its own, so a noisy one pushes out no other's. */
export class History {
  dropped = 0;
  readonly #limit: number;
  #entries: (Entry | undefined)[] = [];
  #first = 0;
  #size = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  add(entry: Entry): void {
    this.#entries.push(entry);
    this.#size += sizeOf(entry);
    while (this.#size > this.#limit) {
      this.#size -= sizeOf(this.#entries[this.#first] as Entry);
      this.#entries[this.#first++] = undefined;
      this.dropped++;
    }
    if (this.#first > this.#entries.length / 2) {
      this.#entries = this.entries();
      this.#first = 0;
    }
  }

  entries(): Entry[] {
    return this.#entries.slice(this.#first) as Entry[];
  }
}
