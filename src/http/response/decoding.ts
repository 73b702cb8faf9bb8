import type { Transform } from 'node:stream';
import zlib from 'node:zlib';
import type { BodySink } from './body-sink.js';
import { ZstdFrames } from './zstd.js';

type OpenDecoder = (start: Buffer) => Transform;

const MOST_ENCODINGS = 5;
const DECODERS = new Map<string, OpenDecoder>([
  ['gzip', () => zlib.createGunzip()],
  ['x-gzip', () => zlib.createGunzip()],
  ['br', () => zlib.createBrotliDecompress()],
  // Some servers leave out the zlib wrapper, whose first byte names method 8.
  [
    'deflate',
    (start) => (start.readUInt8() % 16 === 8 ? zlib.createInflate() : zlib.createInflateRaw()),
  ],
]);
const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };
if (createZstdDecompress) DECODERS.set('zstd', () => createZstdDecompress());

/** Also those without a decoder, whose bytes must not pass for the content. */
const COMPRESSION =
  /^(?:x-)?(?:gzip|br|deflate|zstd|compress|dcb|dcz|bzip2|lz4|lzma|snappy|xz|pack200-gzip)$/;

/** The compressions that a `content-encoding` names. Servers also put labels like `utf-8` there. */
export function compressionsIn(contentEncoding: string): string[] {
  const names = contentEncoding.toLowerCase().split(/[\s,]+/);
  return names.filter((name) => COMPRESSION.test(name));
}

/** Puts decoders in front of `sink`. */
export function decodeInto(
  sink: BodySink,
  compressions: readonly string[],
  onError: (cause: unknown) => void,
): BodySink {
  if (compressions.length > MOST_ENCODINGS) {
    return refusing(sink, `The body is encoded more than ${MOST_ENCODINGS} times`, onError);
  }
  return compressions.reduce((next, name) => {
    const open = DECODERS.get(name);
    if (!open) return refusing(next, noDecoder(name), onError);
    const decoder = new Decoder(open, next, onError);
    return name === 'zstd' ? new ZstdFrames(decoder, onError) : decoder;
  }, sink);
}

function noDecoder(name: string): string {
  const problem = name === 'zstd' ? 'zstd needs Node 22.15 or later' : `Node cannot decode ${name}`;
  return `${problem}. Leave it out of accept-encoding, or take the bytes with decompress(false)`;
}

/** Fails at the first byte, since an empty body has nothing to decode. */
function refusing(sink: BodySink, problem: string, onError: (cause: unknown) => void): BodySink {
  return {
    onDrain: undefined,
    write(chunk) {
      if (chunk.length > 0) onError(new RangeError(problem));
      return true;
    },
    end: () => sink.end(),
    destroy: () => sink.destroy(),
  };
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
