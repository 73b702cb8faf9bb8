import { callerless } from '../../core/stack.js';
import { afterIo, now } from '../../core/waiting.js';
import { HTTPError, HTTPOverloadError, HTTPTimeoutError, notSentCode } from '../errors.js';
import { isConsumed } from '../request/body.js';
import { changeHeaders, filterHeaders, type HeaderMap, headersRule } from '../request/headers.js';
import {
  buildRequest,
  type CallSettings,
  checkCallOptions,
  isBaseOrigin,
  type Request,
} from '../request/request.js';
import { allowedAcrossOrigins } from '../request/session-headers.js';
import { Upload } from '../request/upload.js';
import { maskUrl } from '../request/url.js';
import type { Details, StreamedBody } from '../response/response.js';
import type { StreamSettings } from '../response/stream.js';
import type { State } from '../state.js';
import { W3C_TRACE_HEADERS } from '../transport/trace-headers.js';

const ORIGIN_ONLY_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

const UNREAD_FILE =
  'A call ended without reading the file stream in its body, which is still open. Destroy the stream, or send fs.openAsBlob(path)';

/** What the attempts of one call share. */
export class Call {
  readonly options: CallSettings;
  readonly startedAt = now();
  readonly endsAt: number;
  /** One for each attempt that has failed. */
  readonly errors: unknown[] = [];
  /** The streamed body that the caller has been given. */
  returnedDownload: StreamedBody | undefined;
  request: Request;
  expired = false;
  /** False as long as no server can have seen any of its requests. */
  sent = false;
  /** Counted only while something listens for `http.attempt`. */
  sendCount = 0;
  /** The names of the headers that carry its trace. */
  traceHeaders = W3C_TRACE_HEADERS;
  /** Shared by its middleware, and made on first use. */
  state: Record<string, unknown> | undefined;
  #middlewareHeaders: Set<string> | undefined;

  constructor(
    readonly session: State,
    method: string,
    url: unknown,
    options: unknown,
    /** Set in a call to `stream()`. */
    readonly stream?: StreamSettings,
  ) {
    this.options = checkCallOptions(session.settings, options);
    this.request = buildRequest(session, method, url, this.options);
    this.endsAt = this.startedAt + (this.options.deadline || Number.POSITIVE_INFINITY);
  }

  /** The most time that one attempt can get. */
  get period(): number {
    const { timeout, deadline } = this.options;
    return Math.min(timeout, deadline || timeout);
  }

  mergeHeaders(headers: unknown): void {
    const { settings } = this.session;
    const given = headersRule(headers, 'headers');
    const isBase = isBaseOrigin(settings, this.request.origin);
    const changes = isBase ? given : allowedAcrossOrigins(given, settings);
    this.#middlewareHeaders ??= new Set();
    for (const name of Object.keys(changes)) this.#middlewareHeaders.add(name);
    this.request = { ...this.request, headers: changeHeaders(this.request.headers, changes) };
  }

  /** Whether the request has this header, or the user has removed it. */
  decidesHeader(name: string): boolean {
    return (
      Object.hasOwn(this.request.headers, name) ||
      this.session.settings.headers[name] === null ||
      this.options.headers?.[name] === null ||
      this.#middlewareHeaders?.has(name) === true
    );
  }

  /** The headers that may follow a redirect to another origin. */
  headersForOtherOrigin(headers: HeaderMap): HeaderMap {
    const { settings, headers: sessionHeaders } = this.session;
    const staysBehind = (name: string) =>
      ORIGIN_ONLY_HEADERS.includes(name) ||
      typeof settings.headers[name] === 'string' ||
      this.#middlewareHeaders?.has(name);
    return {
      ...filterHeaders(sessionHeaders.otherOrigins.merged, (name) => name in headers),
      ...filterHeaders(
        headers,
        (name) => settings.crossOriginHeaders.includes(name) || !staysBehind(name),
      ),
    };
  }

  assertBodyUnconsumed(): void {
    if (!isConsumed(this.request.body)) return;
    const problem = 'was not sent again: its body is a stream that has been read';
    throw new HTTPError(notSentCode(this.sent), this.request, problem);
  }

  /** Middleware can pass on the refusal of one request, or of another call, after one was sent. */
  truthful(error: unknown): unknown {
    if (!(this.sent && error instanceof HTTPError && error.code === 'HTTP_NOT_SENT')) return error;
    const problem = 'was sent, but a further request of its middleware was not';
    return new HTTPError('HTTP_NOT_RESENT', this.request, problem, { cause: error });
  }

  overloaded(why: string): HTTPOverloadError {
    const problem = `was not sent${this.sent ? ' again' : ''}: ${why}`;
    const details = this.sent ? this.lastFailure() : {};
    return callerless(
      new HTTPOverloadError(notSentCode(this.sent), this.request, problem, details),
    );
  }

  /** Marks the deadline as missed, and returns the error that says so. */
  expire(queued = false): HTTPTimeoutError {
    this.expired = true;
    const problem = `could not finish within its deadline of ${this.options.deadline} ms`;
    return this.#outOfTime('HTTP_DEADLINE', problem, queued, this.lastFailure());
  }

  timedOut(queued: boolean): HTTPTimeoutError {
    return this.#outOfTime('HTTP_TIMEOUT', `timed out after ${this.options.timeout} ms`, queued);
  }

  #outOfTime(code: HTTPTimeoutError['code'], what: string, queued: boolean, last?: Details) {
    // It may also run out between two attempts that the queue has refused.
    const refused = this.errors.at(-1) instanceof HTTPOverloadError && code === 'HTTP_DEADLINE';
    const unsent = !this.sent && (queued || refused);
    const problem = unsent ? `was not sent: it ${what}, waiting for the concurrency limit` : what;
    const details =
      unsent && queued ? { cause: this.overloaded('no slot came free in time') } : last;
    return callerless(new HTTPTimeoutError(code, this.request, problem, details));
  }

  /** The details for an error that ends the call in place of the last attempt's own. */
  lastFailure() {
    const cause = this.errors.at(-1);
    return { cause, response: cause instanceof HTTPError ? cause.response : undefined };
  }

  release(): void {
    // A server may stream its answer while it still reads the request.
    if (this.returnedDownload?.arriving) return;
    const content = this.request.body?.content;
    if (!(content instanceof Upload)) return;
    content.release();
    // Later, since the caller may yet destroy it.
    if (content.hasUnreadFile) afterIo(() => content.hasUnreadFile && this.warn(UNREAD_FILE));
  }

  warn(message: string, fields?: object): void {
    const { warnings, settings } = this.session;
    const { method, url } = this.request;
    warnings.warn(settings.logger, message, { method, url: maskUrl(url), ...fields });
  }
}
