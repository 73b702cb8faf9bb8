import { Readable } from 'node:stream';
import { OptionError } from '../../core/errors.js';
import { ignore } from '../../core/waiting.js';
import type { ChunkedContent } from '../request/upload.js';

/** What undici gets in place of a chunked body. */
export class OutgoingBody extends Readable {
  readonly #chunks: AsyncGenerator<Uint8Array | string>;
  readonly #onFailure: (error: unknown) => void;
  #isWhole = false;

  /** `length` is the value of `content-length`, or NaN. */
  constructor(content: ChunkedContent, length: number, onFailure: (error: unknown) => void) {
    super({ objectMode: true, highWaterMark: 1 });
    this.#chunks = withExactLength(content, length);
    this.#onFailure = onFailure;
    this.on('error', ignore);
  }

  /**
   * Returns whether it has cut the body short. It gives no error: only then does undici reset an
   * HTTP/2 stream without first marking the body as complete.
   */
  stop(): boolean {
    if (!this.#isWhole) this.destroy();
    return !this.#isWhole;
  }

  override _read(): void {
    this.#chunks.next().then(
      ({ done, value }) => {
        if (this.destroyed) return;
        this.#isWhole = done === true;
        this.push(done ? null : value);
      },
      (error) => this.destroyed || this.#onFailure(error),
    );
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    // Not awaited, since it waits behind a read that has stalled.
    this.#chunks.return(undefined).catch(ignore);
    callback(error);
  }
}

/** The last byte makes the body whole for the server, so it is kept back until the source has ended. */
async function* withExactLength(content: ChunkedContent, length: number) {
  let last: Uint8Array | undefined;
  let size = 0;
  for await (const chunk of content) {
    const bytes = typeof chunk === 'string' ? Buffer.from(chunk) : chunk;
    if (bytes.length === 0) continue;
    size += bytes.length;
    if (size > length) throw mismatch('more', length);
    if (size === length) last = bytes.subarray(-1);
    yield size === length ? bytes.subarray(0, -1) : bytes;
  }
  if (size < length) throw mismatch('fewer', length);
  if (last) yield last;
}

function mismatch(what: string, length: number): OptionError {
  return new OptionError('body', `it has ${what} bytes than its content-length, ${length}`);
}
