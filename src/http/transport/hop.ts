import type { ClientHttp2Stream } from 'node:http2';
import type { Dispatcher } from 'undici';
import { ClosedError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import { afterIo } from '../../core/waiting.js';
import type { Call } from '../call/call.js';
import { HTTPError } from '../errors.js';
import { routeStatus } from '../policy/statuses.js';
import { chunkedContent } from '../request/body.js';
import { isRedirect } from '../request/redirect.js';
import type { Request } from '../request/request.js';
import type { BodySource, Download } from '../response/download.js';
import { IncomingBody } from '../response/incoming-body.js';
import { findHeaders, type RawHeaders } from '../response/raw-headers.js';
import type { HTTPResponse } from '../response/response.js';
import type { HTTPDispatcher } from './connection-pool.js';
import { cutBodyError, findHttp2Stream, warnIfCutIsHidden } from './http2.js';
import { OutgoingBody } from './outgoing-body.js';
import { proxyStatusOf, transportError } from './translate.js';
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
export class Hop implements RawHandler {
  readonly #request: Request;
  readonly #call: Call;
  #listener: HopListener | undefined;
  /** Set while undici has the request on a connection. */
  #abort: ((reason: Error) => void) | undefined;
  #sent = false;
  #outgoing: OutgoingBody | undefined;
  #incoming: IncomingBody | undefined;
  #http2Stream: ClientHttp2Stream | undefined;

  constructor(request: Request, call: Call, listener: HopListener) {
    this.#request = request;
    this.#call = call;
    this.#listener = listener;
  }

  /** An error status has come, and only the end of its body is missing. */
  get awaitsErrorBody(): boolean {
    const incoming = this.#incoming;
    if (!incoming || incoming.download) return false;
    const { status } = incoming;
    return status >= 400 || routeStatus(this.#call.session.settings.statuses, status) !== 'pass';
  }

  start(dispatcher: HTTPDispatcher): void {
    const { origin, path, method } = this.#request;
    // A copy, because ProxyAgent writes to it.
    const headers = { ...this.#request.headers };
    const chunked = chunkedContent(this.#request.body);
    if (chunked) {
      // An error of the user's stream reaches the caller as it is, not as a network error.
      const fail = (error: unknown) => this.#end(error, false);
      this.#outgoing = new OutgoingBody(chunked, Number(headers['content-length']), fail);
    }
    const body = this.#outgoing ?? this.#request.body?.content;
    const options = { origin, path, method, headers, body, headersTimeout: 0, bodyTimeout: 0 };
    // The session's own pool is undici 7. The user's may be of any version.
    const handler = this.#call.session.settings.dispatcher ? withControllerInterface(this) : this;
    try {
      (dispatcher as Dispatcher).dispatch(options as Dispatcher.DispatchOptions, handler);
    } catch (error) {
      this.onError(error);
    }
  }

  /** Ends the hop with `error` and drops its connection. */
  fail(error: unknown): void {
    const isAbort = this.#call.options.signal?.aborted;
    this.#end(error, !isAbort && error instanceof HTTPError);
  }

  onConnect(abort: (reason: Error) => void): void {
    if (!this.#listener) {
      abort(abandoned());
      return;
    }
    this.#abort = abort;
    this.#markSent(this.#listener);
    if (!this.#call.session.settings.dispatcher) return;
    findHttp2Stream(this.#request.path, (stream) => {
      this.#http2Stream = stream;
    });
  }

  onHeaders(status: number, headers: RawHeaders, resume?: () => void, text?: string): boolean {
    const listener = this.#listener;
    if (status < 200 || !listener) return true;
    // An interceptor may answer without having reported a connection.
    this.#markSent(listener);
    const { session, stream } = this.#call;
    if (session.settings.redirects && isRedirect(status)) {
      const locations = findHeaders(headers, 'location');
      if (locations.length > 0) return this.#redirect(status, locations, headers);
    }
    const head = { request: this.#request, status, statusText: text, headers };
    const incoming = new IncomingBody(head, session.settings, this);
    this.#incoming = incoming;
    // These end here, whatever length they declare. undici would call that a truncated body.
    if (this.#request.method === 'HEAD' || status === 204 || status === 304) {
      this.onBodyEnd();
      return true;
    }
    incoming.expect();
    if (text === '' && !this.#http2Stream) warnIfCutIsHidden(this.#call, incoming);
    if (stream && this.#openStream(listener, incoming, resume)) return true;
    incoming.checkDeclaredSize();
    return true;
  }

  onData(chunk: Buffer): boolean {
    return !this.#listener || (this.#incoming as IncomingBody).receive(chunk);
  }

  onComplete(): void {
    const incoming = this.#incoming;
    this.#abort = undefined;
    if (!this.#listener || !incoming) return;
    // Over HTTP/2, undici reports a body that was cut as complete.
    const isCut = Number.isNaN(incoming.declaredLength)
      ? this.#http2Stream?.rstCode
      : incoming.received < incoming.declaredLength;
    if (isCut) this.onError(cutBodyError());
    else incoming.finish();
  }

  onError(error: unknown): void {
    // undici reports a proxy's 407 as an error, and still reads its body.
    if (!proxyStatusOf(error)) this.#abort = undefined;
    if (!this.#listener) return;
    const progress = {
      status: this.#incoming?.status,
      sent: this.#sent,
      callSent: this.#call.sent,
    };
    const closed = error instanceof ClosedError && new ClosedError('HTTPSession');
    this.fail(callerless(closed || transportError(this.#request, error, progress)));
  }

  onBodyEnd(): void {
    const incoming = this.#incoming as IncomingBody;
    // The server has answered without waiting for the rest of the request.
    this.#outgoing?.stop();
    if (incoming.download) this.#finish()?.onStreamEnd();
    else this.#finish()?.onResponse(incoming.toResponse());
  }

  /** An error status is routed even if its body fails, provided that the failure is the body's. */
  #end(error: unknown, isOfBody: boolean): void {
    const listener = this.#finish();
    if (!listener) return;
    const incoming = this.#incoming;
    incoming?.discard();
    this.#drop();
    if (isOfBody && incoming && this.awaitsErrorBody) {
      listener.onResponse(incoming.toUnreadableResponse(error as HTTPError));
    } else {
      listener.onFailure(error);
    }
  }

  /** The body is not waited for. If it has come with the headers, the connection is kept. */
  #redirect(status: number, locations: readonly string[], headers: RawHeaders): true {
    this.#finish()?.onRedirect(status, locations, headers);
    afterIo(() => this.#drop());
    return true;
  }

  #drop(): void {
    const abort = () => this.#abort?.(abandoned());
    // An abort would first mark an HTTP/2 request as complete, so the reset must come before it.
    if (this.#outgoing?.stop()) afterIo(abort);
    else abort();
  }

  #openStream(listener: HopListener, incoming: IncomingBody, resume?: () => void): boolean {
    const source = incoming.asSource(resume, (error) => this.fail(error));
    incoming.download = listener.openStream(incoming.status, source);
    if (incoming.download) listener.onResponse(incoming.toResponse());
    return incoming.download !== undefined;
  }

  #markSent(listener: HopListener): void {
    this.#sent = true;
    listener.onSending();
  }

  #finish(): HopListener | undefined {
    const listener = this.#listener;
    this.#listener = undefined;
    return listener;
  }
}

/** undici changes and publishes an abort reason, so it gets this error in place of the caller's. */
function abandoned(): Error {
  return new Error('The request was abandoned');
}
