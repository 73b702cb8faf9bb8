import { now } from '../../core/waiting.js';
import { HTTPError, HTTPTimeoutError } from '../errors.js';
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
import type { StreamedBody } from '../response/response.js';
import type { StreamSettings } from '../response/stream.js';
import type { State } from '../state.js';
import { W3C_TRACE_HEADERS } from '../transport/trace-headers.js';

const ORIGIN_ONLY_HEADERS = ['authorization', 'proxy-authorization', 'cookie', 'host'];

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
    throw new HTTPError('HTTP_NOT_SENT', this.request, problem);
  }

  /** Marks the deadline as missed, and returns the error that says so. */
  expire(): HTTPTimeoutError {
    this.expired = true;
    const problem = `could not finish within its deadline of ${this.options.deadline} ms`;
    return new HTTPTimeoutError('HTTP_DEADLINE', this.request, problem, this.lastFailure());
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
    if (content instanceof Upload) content.release();
  }
}
