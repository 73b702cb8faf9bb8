import type { Dispatcher } from 'undici';
import { ClosedError } from '../../core/errors.js';
import { inherit } from '../../core/variant.js';
import { HTTPResponseError } from '../errors.js';
import { isRedirect } from '../request/redirect.js';
import type { Request } from '../request/request.js';
import { type BodySink, decodeInto } from '../response/decoding.js';
import type { BodySource, Download } from '../response/download.js';
import { findHeader, findHeaders, type RawHeaders } from '../response/raw-headers.js';
import { HTTPResponse, type Parts } from '../response/response.js';
import type { HTTPSettings } from '../settings.js';
import type { HTTPDispatcher } from './connection-pool.js';
import { transportError } from './translate.js';
import { type RawHandler, withControllerInterface } from './undici.js';

/** Is told of one response, redirect or failure, and for a stream also of its end or failure. */
export interface HopListener {
  /** From here on, the server may have seen the request. */
  onSending(): void;
  onResponse(response: HTTPResponse): void;
  /** Returns where the body goes, or nothing to have it buffered. */
  openStream(status: number, source: BodySource): Download | undefined;
  onStreamEnd(): void;
  onRedirect(status: number, locations: readonly string[], headers: RawHeaders): void;
  onFailure(error: unknown): void;
}

/**
 * One request and its response, with no redirect followed. It is undici's raw handler, since the
 * controller interface parses every header of every response.
 */
export class Hop implements BodySink, RawHandler {
  onDrain: (() => void) | undefined;
  readonly #streaming: boolean;
  readonly #request: Request;
  readonly #settings: HTTPSettings;
  #listener: HopListener | undefined;
  #abort: ((reason: Error) => void) | undefined;
  #status: number | undefined;
  #headers: RawHeaders = [];
  #locations: readonly string[] | undefined;
  #download: Download | undefined;
  #declaredLength = Number.NaN;
  #sink: BodySink = this;
  #chunks: Buffer[] = [];
  #received = 0;
  #decoded = 0;
  #complete = false;

  constructor(request: Request, settings: HTTPSettings, listener: HopListener, streaming: boolean) {
    this.#streaming = streaming;
    this.#request = request;
    this.#settings = settings;
    this.#listener = listener;
  }

  start(dispatcher: HTTPDispatcher): void {
    const { origin, path, method } = this.#request;
    // A copy, because ProxyAgent writes to it.
    const headers = { ...this.#request.headers };
    const content = this.#request.body?.content;
    if (content instanceof Blob) headers['content-length'] = String(content.size);
    const isWhole = typeof content !== 'object' || Buffer.isBuffer(content);
    const body = isWhole ? content : this.#upload(content);
    const options = { origin, path, method, headers, body, headersTimeout: 0, bodyTimeout: 0 };
    // The session's own pool is undici 7. The user's may be of any version.
    const handler = this.#settings.dispatcher ? withControllerInterface(this) : this;
    try {
      (dispatcher as Dispatcher).dispatch(options as Dispatcher.DispatchOptions, handler);
    } catch (error) {
      this.onError(error);
    }
  }

  /** Ends the hop with `error` and drops its connection. */
  fail(error: unknown): void {
    const listener = this.#finish();
    if (!listener) return;
    this.#sink.destroy();
    this.#abort?.(abandoned());
    listener.onFailure(error);
  }

  onConnect(abort: (reason: Error) => void): void {
    this.#abort = abort;
    if (this.#listener) this.#listener.onSending();
    else abort(abandoned());
  }

  onHeaders(status: number, headers: RawHeaders, resume?: () => void): boolean {
    if (status < 200 || !this.#listener) return true;
    // An interceptor may answer without having reported a connection.
    this.#listener.onSending();
    this.#status = status;
    this.#headers = headers;
    if (this.#settings.redirects && isRedirect(status)) {
      const locations = findHeaders(headers, 'location');
      if (locations.length > 0) this.#locations = locations;
    }
    // These end here, whatever length they declare. undici would call that a truncated body.
    if (this.#request.method === 'HEAD' || status === 204 || status === 304) this.end();
    else if (!this.#locations) this.#expectBody(status, headers, resume);
    return true;
  }

  onData(chunk: Buffer): boolean {
    if (!this.#listener || this.#locations) return true;
    this.#received += chunk.length;
    // Paused on its last byte, undici would take a connection that then closes for a broken one.
    if (this.#download) return this.#sink.write(chunk) || this.#received === this.#declaredLength;
    // Input that decodes to nothing must end too. The margin is for a body that grew when encoded.
    if (this.#received > this.#settings.maxResponseSize * 1.25 + 65_536) this.#refuseSize();
    else this.#sink.write(chunk);
    return true;
  }

  onComplete(): void {
    this.#complete = true;
    if (this.#listener) this.#sink.end();
  }

  onError(error: unknown): void {
    if (!this.#listener) return;
    this.#abort = undefined;
    const closed = error instanceof ClosedError;
    this.fail(closed ? error : transportError(this.#request, error, this.#status));
  }

  write(decoded: Buffer): boolean {
    if (this.#download) return this.#download.write(decoded);
    this.#decoded += decoded.length;
    if (this.#decoded > this.#settings.maxResponseSize) this.#refuseSize();
    else this.#chunks.push(decoded);
    return true;
  }

  end(): void {
    const status = this.#status as number;
    if (this.#download) this.#finish()?.onStreamEnd();
    else if (this.#locations) this.#finish()?.onRedirect(status, this.#locations, this.#headers);
    else {
      const chunks = this.#chunks;
      const body = chunks.length === 1 ? (chunks[0] as Buffer) : Buffer.concat(chunks);
      const parts = { request: this.#request, status, headers: this.#headers, body };
      this.#finish()?.onResponse(new HTTPResponse(inherit<Parts>(parts)));
    }
  }

  destroy(): void {
    this.#chunks = [];
  }

  #finish(): HopListener | undefined {
    const listener = this.#listener;
    this.#listener = undefined;
    return listener;
  }

  #expectBody(status: number, headers: RawHeaders, resume: (() => void) | undefined): void {
    const encoding = findHeader(headers, 'content-encoding');
    if (encoding) {
      this.#sink = decodeInto(this, encoding, (cause) =>
        this.#refuse('HTTP_BAD_ENCODING', 'a body that cannot be decoded', cause),
      );
    }
    if (this.#streaming && this.#openStream(status, !!encoding, resume)) return;
    const length = encoding ? 0 : Number(findHeader(headers, 'content-length'));
    if (length > this.#settings.maxResponseSize) this.#refuseSize();
  }

  #openStream(status: number, encoded: boolean, resume: (() => void) | undefined): boolean {
    const headers = this.#headers;
    const length = Number(findHeader(headers, 'content-length'));
    const download = this.#listener?.openStream(status, {
      total: encoded || Number.isNaN(length) ? undefined : length,
      resume: () => this.onDrain?.(),
      fail: (error) => this.fail(error),
    });
    if (!download) return false;
    this.#download = download;
    this.#declaredLength = length;
    this.#sink.onDrain = () => {
      // Once the response is complete, its connection may be carrying another.
      if (this.#listener && !this.#complete) resume?.();
    };
    const parts = { request: this.#request, status, headers, body: Buffer.alloc(0), download };
    this.#listener?.onResponse(new HTTPResponse(inherit<Parts>(parts)));
    return true;
  }

  #refuseSize(): void {
    const limit = this.#settings.maxResponseSize;
    this.#refuse('HTTP_RESPONSE_TOO_LARGE', `a body over maxResponseSize, ${limit} bytes`);
  }

  #refuse(code: HTTPResponseError['code'], what: string, cause?: unknown): void {
    const status = this.#status;
    const problem = `was answered with status ${status} and ${what}`;
    this.fail(new HTTPResponseError(code, this.#request, problem, { cause, status }));
  }

  /** An error of the user's stream reaches the caller as it is, not as a network error. */
  async *#upload(content: Blob | AsyncIterable<Uint8Array | string>) {
    try {
      yield* content instanceof Blob ? content.stream() : content;
    } catch (error) {
      this.fail(error);
      throw abandoned();
    }
  }
}

/** undici changes and publishes an abort reason, so it gets this error in place of the caller's. */
function abandoned(): Error {
  return new Error('The request was abandoned');
}
