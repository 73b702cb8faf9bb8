import { StringDecoder } from 'node:string_decoder';

/** The start of a stream, in one buffer, since a list of tiny chunks would outweigh the limit. */
export class Capture {
  truncated = false;
  readonly #limit: number;
  #bytes = Buffer.alloc(0);
  #length = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  write(chunk: Buffer): void {
    const wanted = this.#length + chunk.length;
    if (wanted > this.#limit) this.truncated = true;
    if (wanted > this.#bytes.length && this.#bytes.length < this.#limit) {
      this.#bytes = Buffer.concat([this.#bytes], Math.min(wanted * 2, this.#limit));
    }
    this.#length += chunk.copy(this.#bytes, this.#length);
  }

  /** A character that the limit cut in two is left out. */
  text(): string {
    const bytes = this.#bytes.subarray(0, this.#length);
    return this.truncated ? new StringDecoder().write(bytes) : bytes.toString();
  }
}
