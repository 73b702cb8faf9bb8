import { ignore } from '../../core/waiting.js';

/** A larger body is sent as a stream, and so only once. */
const LARGEST_REPEATED = 16 * 1024 * 1024;

type Reader = ReadableStreamDefaultReader<Uint8Array>;

/** A `Request` shows every body as a stream. One that was whole becomes bytes again, for retries. */
export async function bodyOfRequest(request: Request): Promise<Buffer | AsyncIterable<Uint8Array>> {
  const reader = wholeBodyOf(request)?.getReader();
  if (!reader) return request.body as ReadableStream;
  const chunks: Uint8Array[] = [];
  for (let size = 0; size <= LARGEST_REPEATED; ) {
    const { done, value } = await reader.read();
    if (done) return Buffer.concat(chunks);
    chunks.push(value);
    size += value.length;
  }
  return new LargeBody(chunks, reader);
}

/** The standard refuses `no-cors` for a body that was given as a stream. Nothing else tells. */
function wholeBodyOf(request: Request): ReadableStream<Uint8Array> | null {
  try {
    const RequestClass = request.constructor as typeof Request;
    return new RequestClass(request, { method: 'POST', mode: 'no-cors' }).body;
  } catch {
    return null;
  }
}

/** The chunks that have been read already, and then the rest. */
export class LargeBody implements AsyncIterableIterator<Uint8Array> {
  started = false;
  readonly #chunks: Uint8Array[];
  readonly #rest: Reader;

  constructor(chunks: Uint8Array[], rest: Reader) {
    this.#chunks = chunks;
    this.#rest = rest;
  }

  [Symbol.asyncIterator](): this {
    this.started = true;
    return this;
  }

  async next(): Promise<IteratorResult<Uint8Array>> {
    const value = this.#chunks.shift() ?? (await this.#rest.read()).value;
    return value ? { done: false, value } : { done: true, value };
  }

  /** Reads to the end. On Node 24, cancelling ends the process for a form, and leaves a file open. */
  async return(): Promise<IteratorResult<Uint8Array>> {
    this.#chunks.length = 0;
    for (let done = false; !done; ) done = (await this.#rest.read().catch(ignore))?.done ?? true;
    return { done: true, value: undefined };
  }
}
