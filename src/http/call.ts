import { now } from '../core/waiting.js';
import { isSpent } from './body.js';
import { HTTPError, HTTPTimeoutError } from './errors.js';
import { changeHeaders, filterHeaders, type HeaderMap, headersRule } from './headers.js';
import type { LiveBody } from './live-body.js';
import {
  buildRequest,
  type CallSettings,
  checkCallOptions,
  isHome,
  type Request,
} from './request.js';
import { allowedAcrossOrigins } from './session-headers.js';
import type { State } from './state.js';
import type { StreamSettings } from './stream.js';
import { StreamBody } from './stream-body.js';
import { W3C_TRACE_HEADERS } from './trace-headers.js';

const BOUND_TO_ORIGIN = ['authorization', 'proxy-authorization', 'cookie', 'host'];

/** What the attempts of one call share. */
export class Call {
  readonly session: State;
  readonly options: CallSettings;
  readonly startedAt = now();
  readonly endsAt: number;
  /** One for each attempt that has failed. */
  readonly errors: unknown[] = [];
  /** Set in a call to `stream()`. */
  readonly stream: StreamSettings | undefined;
  /** The streamed body that the caller has been given. */
  claimed: LiveBody | undefined;
  request: Request;
  expired = false;
  observedTrips = 0;
  /** The names of the headers that carry its trace. */
  traceHeaders = W3C_TRACE_HEADERS;
  #state: Record<string, unknown> | undefined;
  #middlewareHeaders: Set<string> | undefined;

  constructor(
    session: State,
    method: string,
    url: unknown,
    options: unknown,
    stream?: StreamSettings,
  ) {
    this.stream = stream;
    this.session = session;
    this.options = checkCallOptions(session.settings, options);
    this.request = buildRequest(session, method, url, this.options);
    this.endsAt = this.startedAt + (this.options.deadline || Number.POSITIVE_INFINITY);
  }

  get state(): Record<string, unknown> {
    this.#state ??= {};
    return this.#state;
  }

  mergeHeaders(headers: unknown): void {
    const { settings } = this.session;
    let changes = headersRule(headers, 'headers');
    if (!isHome(settings, this.request.origin)) changes = allowedAcrossOrigins(changes, settings);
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
  leaveOrigin(headers: HeaderMap): HeaderMap {
    const { settings, headers: sessionHeaders } = this.session;
    const staysBehind = (name: string) =>
      BOUND_TO_ORIGIN.includes(name) ||
      typeof settings.headers[name] === 'string' ||
      this.#middlewareHeaders?.has(name);
    return {
      ...filterHeaders(sessionHeaders.foreign.merged, (name) => name in headers),
      ...filterHeaders(
        headers,
        (name) => settings.crossOriginHeaders.includes(name) || !staysBehind(name),
      ),
    };
  }

  assertBodyUnspent(): void {
    if (!isSpent(this.request.body)) return;
    const problem = 'was not sent again: its body is a stream that has been read';
    throw new HTTPError('HTTP_NOT_SENT', this.request, problem);
  }

  /** Marks the deadline as missed, and returns the error that says so. */
  expire(): HTTPTimeoutError {
    this.expired = true;
    const cause = this.errors.at(-1);
    const response = cause instanceof HTTPError ? cause.response : undefined;
    const problem = `could not finish within its deadline of ${this.options.deadline} ms`;
    return new HTTPTimeoutError('HTTP_DEADLINE', this.request, problem, { cause, response });
  }

  release(): void {
    // A server may stream its answer while it still reads the request.
    if (this.claimed?.arriving) return;
    const content = this.request.body?.content;
    if (content instanceof StreamBody) content.release();
  }
}
