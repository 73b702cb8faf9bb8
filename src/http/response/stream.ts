import { isRecord, refuse, rule } from '../../core/options.js';
import type { HTTPRequestOptions } from '../request/request.js';
import { methodRule } from '../settings.js';
import { type HTTPResponse, partsOf } from './response.js';

export interface HTTPProgress {
  /** The decoded bytes that the reader has been given. */
  readonly received: number;
  /** `undefined` if the body is compressed or the server declares no length. */
  readonly total: number | undefined;
}

export interface HTTPStreamOptions extends HTTPRequestOptions {
  /** The HTTP method. Default: `'GET'`. */
  method?: string | undefined;
  /**
   * Called and awaited before each chunk is yielded. If it throws, the stream ends with that error.
   * Default: none.
   */
  onProgress?: ((progress: HTTPProgress) => unknown) | undefined;
}

/** A response whose body is read once, chunk by chunk, with `for await` or `pipeline`. */
export interface HTTPStream extends AsyncIterable<Uint8Array>, AsyncDisposable {
  readonly status: number;
  /** True for a status from 200 to 299. */
  readonly ok: boolean;
  /** The URL that answered, after any redirects. */
  readonly url: string;
  readonly headers: Headers;
  /** Discards the rest of the body. Leaving a `for await` loop early does the same. */
  close(): Promise<void>;
}

/** What `stream()` resolves to: a response becomes a stream, and any other result stays. */
export type Streamed<Result> = Result extends HTTPResponse ? HTTPStream : Result;

export interface StreamSettings extends Pick<HTTPStreamOptions, 'onProgress'> {
  /** The body of any status is streamed, and the result is a standard `Response`. */
  readonly asFetch?: boolean;
}

export function splitStreamOptions(given: unknown = {}) {
  if (!isRecord(given)) refuse('options', 'an object', given);
  const { method = 'GET', onProgress, ...options } = given;
  const progressRule = rule.optional(rule.function<StreamSettings['onProgress']>());
  const stream: StreamSettings = { onProgress: progressRule(onProgress, 'onProgress') };
  return { method: methodRule(method, 'method'), options, stream };
}

export class ResponseStream implements HTTPStream {
  readonly status: number;
  readonly ok: boolean;
  readonly #response: HTTPResponse;
  readonly #settings: StreamSettings;

  constructor(response: HTTPResponse, settings: StreamSettings) {
    this.status = response.status;
    this.ok = response.ok;
    this.#response = response;
    this.#settings = settings;
  }

  get url(): string {
    return this.#response.url;
  }

  get headers(): Headers {
    return this.#response.headers;
  }

  [Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    const chunks = this.#chunks();
    // A generator's own `return` does nothing before the first chunk, and waits behind a stalled one.
    return {
      next: () => chunks.next(),
      return: () => this.close().then(() => chunks.return(undefined)),
    };
  }

  async *#chunks(): AsyncGenerator<Uint8Array> {
    const { download, body } = partsOf(this.#response);
    const { onProgress } = this.#settings;
    const total = download ? download.total : body.length;
    let received = 0;
    for await (const chunk of download?.read() ?? [Buffer.from(body)]) {
      if (chunk.length === 0) continue;
      received += chunk.length;
      if (onProgress) await onProgress({ received, total });
      yield chunk;
    }
  }

  async close(): Promise<void> {
    partsOf(this.#response).download?.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
