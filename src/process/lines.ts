import { StringDecoder } from 'node:string_decoder';

const LONGEST_LINE = 65_536;

export interface OutputLine {
  readonly stream: 'stdout' | 'stderr';
  /** Without its line ending. */
  readonly text: string;
  /** Whether the line was longer than 65,536 characters, and the rest was dropped. */
  readonly truncated: boolean;
}

/** The start of the text, without half a character at its end. */
export function cut(text: string, length: number): string {
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, '');
}

/** Turns chunks of UTF-8 into lines. A lone CR ends one too, as progress bars write them. */
export class LineSplitter {
  readonly #decoder = new StringDecoder();
  readonly #emit: (text: string, truncated: boolean) => void;
  /** `undefined` while the rest of an overlong line is skipped. */
  #pending: string | undefined = '';
  #afterReturn = false;

  constructor(emit: (text: string, truncated: boolean) => void) {
    this.#emit = emit;
  }

  write(chunk: Buffer): void {
    const text = this.#decoder.write(chunk);
    if (!text) return;
    const fresh = this.#afterReturn && text.startsWith('\n') ? text.slice(1) : text;
    this.#afterReturn = text.endsWith('\r');
    for (const [index, part] of fresh.split(/\r\n?|\n/).entries()) {
      if (index > 0) this.#endLine();
      this.#append(part);
    }
  }

  end(): void {
    this.#append(this.#decoder.end());
    if (this.#pending) this.#endLine();
  }

  #append(part: string): void {
    if (this.#pending === undefined) return;
    this.#pending += part;
    if (this.#pending.length <= LONGEST_LINE) return;
    this.#emit(cut(this.#pending, LONGEST_LINE), true);
    this.#pending = undefined;
  }

  #endLine(): void {
    if (this.#pending !== undefined) this.#emit(this.#pending, false);
    this.#pending = '';
  }
}
