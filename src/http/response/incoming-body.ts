import { isError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import { inherit } from '../../core/variant.js';
import { type HTTPError, HTTPResponseError } from '../errors.js';
import type { HTTPSettings } from '../settings.js';
import type { BodySink } from './body-sink.js';
import { compressionsIn, decodeInto } from './decoding.js';
import { type BodySource, type Download, unreadableBody } from './download.js';
import { findHeader } from './raw-headers.js';
import { HTTPResponse, type Parts } from './response.js';

type Head = Pick<Parts, 'request' | 'status' | 'statusText' | 'headers'>;
type BodySettings = Pick<HTTPSettings, 'maxResponseSize' | 'decompress'>;

interface BodyListener {
  onBodyEnd(): void;
  fail(error: unknown): void;
}

const EMPTY = Buffer.alloc(0);

/** The body of one response. It is decoded, and then buffered or passed on to `download`. */
export class IncomingBody implements BodySink {
  onDrain: (() => void) | undefined;
  download: Download | undefined;
  /** In bytes before decoding, as is `received`. NaN if the server has declared none. */
  declaredLength = Number.NaN;
  received = 0;
  readonly head: Head;
  readonly #settings: BodySettings;
  readonly #listener: BodyListener;
  /** The first decoder, or else this. */
  #sink: BodySink = this;
  #chunks: Buffer[] = [];
  #decoded = 0;
  #isArriving = true;

  constructor(head: Head, settings: BodySettings, listener: BodyListener) {
    this.head = head;
    this.#settings = settings;
    this.#listener = listener;
  }

  get status(): number {
    return this.head.status;
  }

  get isDecoded(): boolean {
    return this.#sink !== this;
  }

  /** Reads the headers of a response that has a body. */
  expect(): void {
    const { headers } = this.head;
    this.declaredLength = Number(findHeader(headers, 'content-length'));
    const encoding = this.#settings.decompress && findHeader(headers, 'content-encoding');
    if (!encoding) return;
    this.#sink = decodeInto(this, compressionsIn(encoding), (cause) => {
      const why = isError(cause) ? ` (${cause.message})` : '';
      this.#refuse('HTTP_BAD_ENCODING', `a body that cannot be decoded${why}`, cause);
    });
  }

  checkDeclaredSize(): void {
    if (!this.isDecoded && this.declaredLength > this.#settings.maxResponseSize) this.#refuseSize();
  }

  asSource(resume: (() => void) | undefined, fail: BodySource['fail']): BodySource {
    // Once the response is complete, its connection may be carrying another.
    this.#sink.onDrain = () => this.#isArriving && resume?.();
    const isKnown = !this.isDecoded && !Number.isNaN(this.declaredLength);
    return {
      total: isKnown ? this.declaredLength : undefined,
      resume: () => this.onDrain?.(),
      fail,
    };
  }

  /** Returns false to pause the connection. */
  receive(chunk: Buffer): boolean {
    this.received += chunk.length;
    // Paused on its last byte, undici would take a connection that then closes for a broken one.
    if (this.download) return this.#sink.write(chunk) || this.received === this.declaredLength;
    // Input that decodes to nothing must end too. The margin is for a body that grew when encoded.
    if (this.received > this.#settings.maxResponseSize * 1.25 + 65_536) this.#refuseSize();
    else this.#sink.write(chunk);
    return true;
  }

  finish(): void {
    this.#isArriving = false;
    this.#sink.end();
  }

  discard(): void {
    this.#isArriving = false;
    this.#sink.destroy();
  }

  toResponse(): HTTPResponse {
    const chunks = this.#chunks;
    if (this.download) return this.#respond(EMPTY, { download: this.download });
    return this.#respond(chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks));
  }

  toUnreadableResponse(failure: HTTPError): HTTPResponse {
    return this.#respond(EMPTY, { download: unreadableBody(failure), failure });
  }

  write(decoded: Buffer): boolean {
    if (this.download) return this.download.write(decoded);
    this.#decoded += decoded.length;
    if (this.#decoded > this.#settings.maxResponseSize) this.#refuseSize();
    else this.#chunks.push(decoded);
    return true;
  }

  end(): void {
    this.#listener.onBodyEnd();
  }

  destroy(): void {
    this.#chunks = [];
  }

  #respond(body: Buffer, rest?: Pick<Parts, 'download' | 'failure'>): HTTPResponse {
    const { request: sent, status, statusText, headers } = this.head;
    // Only these two, so that a response that is kept does not keep the body of its request.
    const request = { method: sent.method, url: sent.url };
    const parts = { request, status, statusText, headers, body };
    return new HTTPResponse(inherit<Parts>(rest ? { ...parts, ...rest } : parts));
  }

  #refuseSize(): void {
    const limit = this.#settings.maxResponseSize;
    this.#refuse('HTTP_RESPONSE_TOO_LARGE', `a body over maxResponseSize, ${limit} bytes`);
  }

  #refuse(code: HTTPResponseError['code'], what: string, cause?: unknown): void {
    const { request, status } = this.head;
    const problem = `was answered with status ${status} and ${what}`;
    this.#listener.fail(
      callerless(new HTTPResponseError(code, request, problem, { cause, status })),
    );
  }
}
