import type { Transform } from 'node:stream';
import { createBrotliDecompress, createGunzip, createInflate, createInflateRaw } from 'node:zlib';

/** Takes a response body piece by piece. */
export interface BodySink {
  /** Returns false to ask for a pause until `onDrain`, which the writer sets. */
  write(chunk: Buffer): boolean;
  onDrain: (() => void) | undefined;
  end(): void;
  /** Frees what the sink holds when the body will not be finished. */
  destroy(): void;
}

type OpenDecoder = (start: Buffer) => Transform;

const MOST_ENCODINGS = 5;
const DECODERS = new Map<string, OpenDecoder>([
  ['gzip', () => createGunzip()],
  ['x-gzip', () => createGunzip()],
  ['br', () => createBrotliDecompress()],
  // Some servers leave out the zlib wrapper, whose first byte names method 8.
  ['deflate', (start) => (start.readUInt8() % 16 === 8 ? createInflate() : createInflateRaw())],
]);

/** Puts decoders in front of `sink`. A body in an unknown encoding is passed on as it is. */
export function decodeInto(
  sink: BodySink,
  contentEncoding: string,
  onError: (cause: unknown) => void,
): BodySink {
  const names = contentEncoding.toLowerCase().split(/[\s,]+/);
  const decoders = names
    .filter((name) => name && name !== 'identity')
    .map((name) => DECODERS.get(name));
  if (!decoders.every((open) => open !== undefined)) return sink;
  if (decoders.length > MOST_ENCODINGS) {
    onError(new RangeError(`The body is encoded more than ${MOST_ENCODINGS} times`));
    return sink;
  }
  return decoders.reduce((next, open) => new Decoder(open, next, onError), sink);
}

class Decoder implements BodySink {
  onDrain: (() => void) | undefined;
  readonly #open: OpenDecoder;
  readonly #next: BodySink;
  readonly #onError: (cause: unknown) => void;
  #stream: Transform | undefined;

  constructor(open: OpenDecoder, next: BodySink, onError: (cause: unknown) => void) {
    this.#open = open;
    this.#next = next;
    this.#onError = onError;
    next.onDrain = () => this.#stream?.resume();
  }

  write(chunk: Buffer): boolean {
    if (chunk.length === 0) return true;
    this.#stream ??= this.#open(chunk)
      .on('data', (decoded) => this.#next.write(decoded) || this.#stream?.pause())
      .on('drain', () => this.onDrain?.())
      .on('end', () => this.onDrain?.())
      .on('error', this.#onError);
    return this.#stream.readableEnded || this.#stream.write(chunk);
  }

  end(): void {
    // An empty body has nothing to decode, and zlib ends by itself at trailing padding.
    if (!this.#stream || this.#stream.readableEnded) this.#next.end();
    else this.#stream.on('end', () => this.#next.end()).end();
  }

  destroy(): void {
    this.#stream?.destroy();
    this.#next.destroy();
  }
}
