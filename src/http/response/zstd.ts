import type { BodySink } from './body-sink.js';

const FRAME_MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a5;
const REPEATED_BYTE_BLOCK = 1;

/** Yields the length of each field of a frame (RFC 8878), and is given its value in return. */
type Fields = Generator<number, void, number>;

function* fieldsOfFrame(): Fields {
  const magic = yield 4;
  if (magic >>> 4 === SKIPPABLE_MAGIC) {
    yield yield 4;
    return;
  }
  if (magic !== FRAME_MAGIC) throw new Error('The body is not in zstd format');
  const flags = yield 1;
  const isSingleSegment = (flags >> 5) & 1;
  const dictionaryId = (1 << (flags & 3)) >> 1;
  const contentSize = flags >> 6 ? 1 << (flags >> 6) : isSingleSegment;
  yield 1 - isSingleSegment + dictionaryId + contentSize;
  for (let isLast = false; !isLast; ) {
    const block = yield 3;
    isLast = (block & 1) === 1;
    yield ((block >> 1) & 3) === REPEATED_BYTE_BLOCK ? 1 : block >> 3;
  }
  const hasChecksum = flags & 4;
  if (hasChecksum) yield 4;
}

/**
 * Stands in front of Node's zstd decoder, which takes a cut frame for a whole one, and drops
 * whatever follows a frame in the same chunk.
 */
export class ZstdFrames implements BodySink {
  onDrain: (() => void) | undefined;
  readonly #decoder: BodySink;
  readonly #onError: (cause: unknown) => void;
  /** `undefined` between two frames. */
  #fields: Fields | undefined;
  #length = 0;
  #read = 0;
  #value = 0;

  constructor(decoder: BodySink, onError: (cause: unknown) => void) {
    this.#decoder = decoder;
    this.#onError = onError;
    decoder.onDrain = () => this.onDrain?.();
  }

  write(chunk: Buffer): boolean {
    let wantsMore = true;
    try {
      for (let start = 0; start < chunk.length; ) {
        const end = this.#endOfFrame(chunk, start);
        wantsMore = this.#decoder.write(chunk.subarray(start, end));
        start = end;
      }
    } catch (error) {
      this.#onError(error);
    }
    return wantsMore;
  }

  end(): void {
    if (this.#fields) this.#onError(new Error('The body ends in the middle of a zstd frame'));
    else this.#decoder.end();
  }

  destroy(): void {
    this.#decoder.destroy();
  }

  /** Where the frame ends, or else the chunk. */
  #endOfFrame(chunk: Buffer, start: number): number {
    this.#fields ??= fieldsOfFrame();
    for (let offset = start; ; ) {
      const count = Math.min(this.#length - this.#read, chunk.length - offset);
      // Only the values of short fields are used.
      if (count > 0 && this.#length <= 4) {
        this.#value += chunk.readUIntLE(offset, count) * 256 ** this.#read;
      }
      offset += count;
      this.#read += count;
      if (this.#read < this.#length) return offset;
      const next = this.#fields.next(this.#value);
      this.#length = next.value ?? 0;
      this.#read = this.#value = 0;
      if (next.done) {
        this.#fields = undefined;
        return offset;
      }
    }
  }
}
