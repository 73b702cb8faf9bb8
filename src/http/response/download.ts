import { ClosedError } from '../../core/errors.js';
import type { Lifecycle } from '../../core/lifecycle.js';
import { callerless, withCaller } from '../../core/stack.js';
import { type Deferred, deferred, ignore, now, onAbort } from '../../core/waiting.js';
import { HTTPError, HTTPResponseError, HTTPTimeoutError, type RequestLine } from '../errors.js';
import type { CallSettings } from '../request/request.js';
import type { StreamedBody } from './response.js';

/** Past this many unread bytes, the sender has to wait. */
const HIGH_WATER_MARK = 64 * 1024;

/** The hop that feeds a download. */
export interface BodySource {
  readonly total: number | undefined;
  resume(): void;
  /** Drops the connection, and reports back through `Download.fail`. */
  fail(reason: unknown): void;
}

/** What a download inherits from its call. `timeout` is the longest pause between two chunks. */
interface DownloadLimits extends Pick<CallSettings, 'signal' | 'timeout'> {
  readonly endsAt: number;
  readonly maxSize: number;
  readonly lifecycle: Lifecycle;
  readonly closed: AbortSignal;
  deadlineError(): Error;
}

/** Stands for a body that did not arrive whole, in a response whose status still counts. */
export function unreadableBody(failure: HTTPError): StreamedBody {
  const fail = () => {
    throw withCaller(failure);
  };
  return { total: undefined, arriving: false, read: fail, whole: fail, close: ignore };
}

/** A decoded body on its way to one reader. While it arrives, it keeps its own time limits. */
export class Download implements StreamedBody {
  readonly total: number | undefined;
  readonly #request: RequestLine;
  readonly #limits: DownloadLimits;
  readonly #chunks: Buffer[] = [];
  readonly #stall: NodeJS.Timeout;
  readonly #deadline: NodeJS.Timeout | undefined;
  readonly #subscriptions: readonly (() => void)[];
  #source: BodySource | undefined;
  #unread = 0;
  #failure: { readonly reason: unknown } | undefined;
  #change: Deferred<void> | undefined;
  #whole: Promise<Buffer> | undefined;
  #taken = false;

  constructor(request: RequestLine, source: BodySource, limits: DownloadLimits) {
    const { signal, timeout, endsAt, deadlineError } = limits;
    this.total = source.total;
    this.#request = request;
    this.#limits = limits;
    this.#source = source;
    this.#stall = setTimeout(() => source.fail(this.#stalled()), timeout);
    if (endsAt !== Infinity) {
      this.#deadline = setTimeout(() => source.fail(deadlineError()), Math.max(1, endsAt - now()));
    }
    this.#subscriptions = [
      onAbort(signal, () => source.fail(signal?.reason)),
      onAbort(limits.closed, () => source.fail(callerless(new ClosedError('HTTPSession')))),
    ];
    limits.lifecycle.extend();
  }

  get arriving(): boolean {
    return this.#source !== undefined;
  }

  /** Returns false when the sender should wait for `resume`. */
  write(chunk: Buffer): boolean {
    this.#chunks.push(chunk);
    this.#unread += chunk.length;
    this.#stall.refresh();
    this.#change?.resolve();
    return this.#unread < HIGH_WATER_MARK;
  }

  end(): void {
    if (!this.#source) return;
    this.#source = undefined;
    clearTimeout(this.#stall);
    clearTimeout(this.#deadline);
    for (const unsubscribe of this.#subscriptions) unsubscribe();
    this.#change?.resolve();
    this.#limits.lifecycle.leave();
  }

  /** The reader gets what has arrived, and then `reason`. */
  fail(reason: unknown): void {
    this.#failure ??= { reason };
    this.end();
  }

  /** Gives up whatever has not been read. */
  close(): void {
    if (!this.#source && this.#chunks.length === 0) return;
    const reason = this.#unavailable('was closed');
    this.#chunks.length = 0;
    this.#failure ??= { reason };
    this.#source?.fail(reason);
  }

  async *read(): AsyncGenerator<Buffer> {
    if (this.#whole) yield await this.#whole;
    else yield* this.#take();
  }

  /** For a middleware that reads the body, which is then held like any other. */
  whole(): Promise<Buffer> {
    this.#whole ??= this.#collect();
    return this.#whole;
  }

  async *#take(): AsyncGenerator<Buffer> {
    if (this.#taken) throw this.#unavailable('has been read');
    this.#taken = true;
    try {
      for (;;) {
        this.#limits.signal?.throwIfAborted();
        const chunk = this.#chunks.shift();
        if (chunk) {
          this.#unread -= chunk.length;
          if (this.#source) this.#stall.refresh();
          if (this.#unread === 0) this.#source?.resume();
          yield chunk;
        } else if (this.#failure) {
          throw withCaller(this.#failure.reason);
        } else if (this.#source) {
          this.#change = deferred();
          await this.#change.promise;
        } else {
          return;
        }
      }
    } finally {
      this.close();
    }
  }

  async #collect(): Promise<Buffer> {
    const limit = this.#limits.maxSize;
    const chunks: Buffer[] = [];
    let size = 0;
    for await (const chunk of this.#take()) {
      size += chunk.length;
      if (size > limit) {
        const problem = `was answered with a body over maxResponseSize, ${limit} bytes`;
        throw new HTTPResponseError('HTTP_RESPONSE_TOO_LARGE', this.#request, problem);
      }
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  }

  #stalled(): HTTPTimeoutError {
    const what = this.#unread > 0 ? 'was not read' : 'brought nothing';
    const problem = `timed out: its stream ${what} for ${this.#limits.timeout} ms`;
    return callerless(new HTTPTimeoutError('HTTP_TIMEOUT', this.#request, problem));
  }

  #unavailable(why: string): HTTPError {
    return new HTTPError('HTTP_STREAM_CLOSED', this.#request, `has a stream that ${why}`);
  }
}
