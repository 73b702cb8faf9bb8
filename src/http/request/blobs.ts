import { Blob as NodeBlob } from 'node:buffer';
import { randomBytes } from 'node:crypto';
import { OptionError } from '../../core/errors.js';
import type { ChunkedContent } from './upload.js';

const SLICE = 1024 * 1024;
const MARK_SIZE = 16;
/** Node ends the process on a slice that reaches 4 GiB. */
const LARGEST_SLICED = 2 ** 32 - 1 - MARK_SIZE;

/** Bytes and Blobs in a row. They can be sent again, and files stay on the disk meanwhile. */
export class BlobContent implements ChunkedContent {
  readonly #parts: readonly (Buffer | Blob)[];
  readonly #option: string;

  constructor(parts: readonly (Buffer | Blob)[], option: string) {
    this.#parts = parts;
    this.#option = option;
  }

  async measure(): Promise<number | undefined> {
    let length = 0;
    for (const part of this.#parts) {
      if (!Buffer.isBuffer(part) && (await isLargerThanItsSize(part))) {
        const problem =
          'the file has 4 GiB or more, and Node gives its Blob a wrong size. Send fs.createReadStream(path) in its place';
        throw new OptionError(this.#option, problem);
      }
      length += Buffer.isBuffer(part) ? part.length : part.size;
    }
    // A stand-in for a Blob may have no size.
    return Number.isInteger(length) ? length : undefined;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array> {
    for (const part of this.#parts) {
      if (Buffer.isBuffer(part)) yield part;
      else yield* canSlice(part) ? slicesOf(part) : part.stream();
    }
  }
}

/** A subclass with a `stream` of its own may have nothing to slice. */
function canSlice(blob: Blob): boolean {
  return blob.stream === NodeBlob.prototype.stream && blob.size <= LARGEST_SLICED;
}

/** Not `stream()`: on Node 24.16 it never frees the bytes, nor a file that was read in part. */
async function* slicesOf(blob: Blob): AsyncGenerator<Uint8Array> {
  for (let start = 0; start < blob.size; start += SLICE) {
    yield new Uint8Array(await blob.slice(start, start + SLICE).arrayBuffer());
  }
}

/** The size of a file's Blob wraps at 4 GiB. A mark that is put after it then lies further on. */
async function isLargerThanItsSize(blob: Blob): Promise<boolean> {
  if (!canSlice(blob)) return false;
  const mark = randomBytes(MARK_SIZE);
  const found = await new NodeBlob([blob as NodeBlob, mark]).slice(blob.size).arrayBuffer();
  return found.byteLength === MARK_SIZE && !mark.equals(new Uint8Array(found));
}
