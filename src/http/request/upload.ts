import { Readable } from 'node:stream';
import { types } from 'node:util';
import { perRelease } from '../../core/copies.js';
import { OptionError } from '../../core/errors.js';
import { refuse } from '../../core/options.js';
import { ignore } from '../../core/waiting.js';

/** A body that is read piece by piece while it is sent. */
export interface ChunkedContent extends AsyncIterable<Uint8Array | string> {
  /** Finds its length in bytes, if that can be known. It is asked before each request. */
  measure?(): Promise<number | undefined>;
}

/** What Node's streams and their look-alikes may have. */
export interface StreamLike {
  readonly fd?: unknown;
  readonly aborted?: unknown;
  readonly destroyed?: boolean;
  readonly readableEnded?: boolean;
  readonly readableDidRead?: boolean;
  destroy?(): unknown;
}

/** A generator that has finished looks like an empty one, so those that were read are noted. */
const usedGenerators = perRelease('http.usedGenerators', () => new WeakSet<object>());

export function isAsyncIterable(given: unknown): given is AsyncIterable<unknown> {
  return typeof given === 'object' && given !== null && Symbol.asyncIterator in given;
}

/** Shields the user's stream from undici, which destroys a body even when it never connects. */
export class Upload implements ChunkedContent {
  #source: AsyncIterable<unknown>;
  /** Set while the source is read. */
  #iterator: AsyncIterator<unknown> | undefined;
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

  /** A file that nobody reads or destroys keeps its descriptor for ever. */
  get hasUnreadFile(): boolean {
    const isIdleFile = (one: StreamLike) => 'fd' in one && !one.destroyed && !one.readableDidRead;
    return !this.#started && this.streams().some(isIdleFile);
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
    const iterator = this.#source[Symbol.asyncIterator]();
    this.#iterator = iterator;
    for (let step = await iterator.next(); !step.done; step = await iterator.next()) {
      const chunk: unknown = step.value;
      if (typeof chunk === 'string') yield chunk;
      // A copy, since the source may fill its buffer anew while the socket still holds it.
      else if (types.isUint8Array(chunk)) yield Buffer.from(chunk);
      else refuse('body', 'a stream of bytes or text', chunk);
    }
    // Node ends an HTTP/2 request that its caller has reset as if it were whole.
    if (!this.#iterator || (this.#source as StreamLike).aborted === true) {
      throw new OptionError('body', 'the stream was aborted before its end');
    }
    this.#iterator = undefined;
  }

  /** Frees a source that was read in part. One that was never read stays the caller's. */
  release(): void {
    const iterator = this.#iterator;
    if (!iterator) return;
    this.#iterator = undefined;
    // An iterator's `return` waits behind a read that has stalled, and `destroy` does not.
    for (const stream of this.streams()) if (!stream.readableEnded) stream.destroy?.();
    (async () => iterator.return?.())().catch(ignore);
  }

  protected streams(): readonly StreamLike[] {
    return [this.#source as StreamLike];
  }
}

function isUsed(source: AsyncIterable<unknown>): boolean {
  if (source instanceof Readable) return source.readableEnded;
  if (source instanceof ReadableStream) {
    return source.locked || Readable.isDisturbed(source as never);
  }
  return usedGenerators.has(source);
}
