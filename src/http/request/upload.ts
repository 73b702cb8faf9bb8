import { Readable } from 'node:stream';
import { types } from 'node:util';
import { perRelease } from '../../core/copies.js';
import { OptionError } from '../../core/errors.js';
import { refuse } from '../../core/options.js';
import { ignore } from '../../core/waiting.js';

/** A generator that has finished looks like an empty one, so those that were read are noted. */
const usedGenerators = perRelease('http.usedGenerators', () => new WeakSet<object>());

export function isAsyncIterable(given: unknown): given is AsyncIterable<unknown> {
  return typeof given === 'object' && given !== null && Symbol.asyncIterator in given;
}

/** Shields the user's stream from undici, which destroys a body even when it never connects. */
export class Upload {
  #source: AsyncIterable<unknown>;
  #started = false;

  constructor(source: AsyncIterable<unknown>) {
    if (isUsed(source)) throw new OptionError('body', 'this stream has already been read');
    this.#source = source;
    // A file that cannot be opened fails before it is read. Reading reports that error again.
    if (source instanceof Readable) source.on('error', ignore);
  }

  get started(): boolean {
    return this.#started;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array | string> {
    if (this.#started) throw new OptionError('body', 'a stream cannot be sent twice');
    this.#started = true;
    if ('next' in this.#source) usedGenerators.add(this.#source);
    // A web stream's own iterator cannot be stopped while it waits for a chunk.
    if (this.#source instanceof ReadableStream) {
      this.#source = Readable.fromWeb(this.#source as never, {
        objectMode: true,
        highWaterMark: 1,
      });
    }
    for await (const chunk of this.#source) {
      if (typeof chunk === 'string' || types.isUint8Array(chunk)) yield chunk;
      else refuse('body', 'a stream of bytes or text', chunk);
    }
  }

  /** Frees a stream that stalled half-way. One that was never read stays the caller's. */
  release(): void {
    const source = this.#source;
    if (this.#started && source instanceof Readable && !source.readableEnded) source.destroy();
  }
}

function isUsed(source: AsyncIterable<unknown>): boolean {
  if (source instanceof Readable) return source.readableEnded;
  if (source instanceof ReadableStream) {
    return source.locked || Readable.isDisturbed(source as never);
  }
  return usedGenerators.has(source);
}
