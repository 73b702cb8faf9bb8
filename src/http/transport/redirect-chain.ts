import { AsyncResource } from 'node:async_hooks';
import { callerless } from '../../core/stack.js';
import { afterStack, now } from '../../core/waiting.js';
import type { Call } from '../call/call.js';
import { HTTPCircuitOpenError, HTTPRedirectError } from '../errors.js';
import { httpCircuitOpen } from '../events.js';
import type { Health, RecordHealth } from '../policy/breaker.js';
import { healthAfter, healthOfStatus } from '../policy/health.js';
import type { Turn } from '../policy/limiter.js';
import { turnFor } from '../policy/overload.js';
import { retryAfterOf } from '../policy/retry-after.js';
import { routeStatus } from '../policy/statuses.js';
import { chunkedContent } from '../request/body.js';
import { type HTTPCookieJar, storeCookies, withCookies } from '../request/cookies.js';
import { redirected } from '../request/redirect.js';
import type { Request } from '../request/request.js';
import { type BodySource, Download } from '../response/download.js';
import type { RawHeaders } from '../response/raw-headers.js';
import { type HTTPResponse, partsOf } from '../response/response.js';
import { Hop, type HopListener } from './hop.js';
import { isUndiciInstrumented, protectTraceHeaders } from './trace-headers.js';

/** A request and the redirects that follow it, through the limiter, the breaker and the cookie jar. */
export class RedirectChain implements HopListener {
  /** False as long as no server can have seen the request. */
  sent = false;
  /** True once it has an outcome. The body of a stream may still be arriving. */
  done = false;
  readonly #call: Call;
  readonly #resolve: (response: HTTPResponse) => void;
  readonly #reject: (error: unknown) => void;
  readonly #jar: HTTPCookieJar | false;
  /**
   * A queue or a pooled socket calls back in the async context of another call. The cookie jar,
   * event listeners and undici's instrumentation must see the context of this one.
   */
  readonly #caller: AsyncResource | undefined;
  #releaseTraceHeaders: (() => void) | undefined;
  #request: Request;
  #hop: Hop | undefined;
  #redirects = 0;
  #pooled = false;
  #turn: Turn | undefined;
  #expiresAt = 0;
  #redirectTimer: NodeJS.Timeout | undefined;
  #recordHealth: RecordHealth | undefined;
  #admittedAt = 0;
  #download: Download | undefined;
  #streamDiscarded = false;

  constructor(
    call: Call,
    request: Request,
    resolve: (response: HTTPResponse) => void,
    reject: (error: unknown) => void,
  ) {
    this.#jar = call.session.settings.cookies;
    this.#call = call;
    this.#request = request;
    this.#resolve = resolve;
    this.#reject = reject;
    if (this.#jar || httpCircuitOpen.hasSubscribers || isUndiciInstrumented()) {
      this.#caller = new AsyncResource('plinthkit.http');
    }
  }

  get queued(): boolean {
    return this.#turn?.state === 'queued';
  }

  get awaitsErrorBody(): boolean {
    return this.#hop?.awaitsErrorBody === true;
  }

  /** `expiresAt` is when the attempt will time out. */
  start(expiresAt: number): void {
    const { limiter, settings } = this.#call.session;
    this.#expiresAt = expiresAt;
    if (!limiter) {
      this.#startHop();
      return;
    }
    // An open circuit is reported at once, not after a wait in the queue.
    if (this.#stopAtOpenCircuit()) return;
    const refuse = (error: Error) => this.cancel(error);
    this.#turn = turnFor(this.#call, expiresAt, () => this.#startHop(), refuse);
    limiter.enter(this.#turn, settings.maxQueued);
  }

  /** Tells the limiter that the attempt will come to nothing. Call it before `cancel`. */
  reportGivenUp(how: 'timeout' | 'abort'): void {
    if (this.#turn) this.#call.session.limiter?.givenUp(this.#turn, how);
  }

  cancel(reason: unknown): void {
    if (this.done) return;
    if (this.#hop) this.#hop.fail(reason);
    else this.onFailure(reason);
  }

  /** Closes its stream, now or when it comes, unless the caller has been given it. */
  discardStream(): void {
    this.#streamDiscarded = true;
    if (this.#download !== this.#call.returnedDownload) this.#download?.close();
  }

  onSending(): void {
    this.sent = this.#call.sent = true;
  }

  openStream(status: number, source: BodySource): Download | undefined {
    const { request, session, options, endsAt, stream } = this.#call;
    // The body of a failure is buffered, so that the error can hold it.
    const isWanted = stream?.asFetch || routeStatus(session.settings.statuses, status) === 'pass';
    if (this.#streamDiscarded || !isWanted) return;
    this.#download = new Download(request, source, {
      ...options,
      endsAt,
      maxSize: session.settings.maxResponseSize,
      lifecycle: session.lifecycle,
      closed: session.closed,
      deadlineError: () => this.#call.expire(),
    });
    return this.#download;
  }

  onResponse(response: HTTPResponse): void {
    this.#tellBreaker(healthOfStatus(response.status));
    if (this.#turn && !partsOf(response).failure) this.#call.session.limiter?.answered(this.#turn);
    if (!this.#download) this.#release();
    if (this.#jar) this.#storeCookies(partsOf(response).headers, () => this.#succeed(response));
    else this.#succeed(response);
  }

  onStreamEnd(): void {
    this.#download?.end();
    this.#release();
    if (this.#download === this.#call.returnedDownload) this.#call.release();
  }

  onRedirect(status: number, locations: readonly string[], headers: RawHeaders): void {
    this.#tellBreaker('healthy');
    this.#endHop();
    this.#storeCookies(headers, () => {
      this.#request = this.#follow(status, locations);
      // RFC 9110 lets a redirect ask for a wait. The next request keeps half of the time.
      const longest = Math.min(
        this.#call.options.retry.maxRetryAfter,
        (this.#expiresAt - now()) / 2,
      );
      const wait = Math.min(retryAfterOf(headers) ?? 0, longest);
      if (wait > 0) this.#redirectTimer = setTimeout(() => this.#startHop(), wait);
      else this.#startHop();
    });
  }

  onFailure(error: unknown): void {
    if (this.#download) {
      this.#download.fail(error);
      this.onStreamEnd();
      if (this.done) return;
    }
    if (this.#recordHealth) this.#tellBreaker(this.#healthAfter(error));
    this.#release();
    this.done = true;
    this.#reject(error);
  }

  #succeed(response: HTTPResponse): void {
    this.done = true;
    this.#resolve(response);
  }

  #startHop(): void {
    if (this.done || this.#stopAtOpenCircuit()) return;
    const { breaker } = this.#call.session;
    const request = this.#request;
    if (breaker) {
      this.#recordHealth = breaker.admit(request.origin);
      this.#admittedAt = now();
    }
    if (!this.#jar && !chunkedContent(request.body)?.measure) this.#send(request);
    else
      this.#after(
        () => this.#prepare(request),
        (prepared) => this.#send(prepared),
      );
  }

  async #prepare(request: Request): Promise<Request> {
    let { headers } = request;
    if (this.#jar) headers = await withCookies(this.#jar, request.url, headers);
    const length = await chunkedContent(request.body)?.measure?.();
    if (length !== undefined) headers = { ...headers, 'content-length': String(length) };
    return { ...request, headers };
  }

  #stopAtOpenCircuit(): boolean {
    if (!this.#call.session.breaker?.refuses(this.#request.origin)) return false;
    this.onFailure(callerless(new HTTPCircuitOpenError(this.#request, this.#call.lastFailure())));
    return true;
  }

  #send(request: Request): void {
    const { settings, pool } = this.#call.session;
    try {
      const dispatcher = settings.dispatcher || pool.acquire(settings.proxyFromEnv);
      this.#pooled = !settings.dispatcher;
      const hop = new Hop(request, this.#call, this);
      this.#hop = hop;
      if (isUndiciInstrumented()) {
        this.#releaseTraceHeaders = protectTraceHeaders(request.headers, this.#call.traceHeaders);
      }
      this.#asCaller(() => hop.start(dispatcher));
    } catch (error) {
      this.onFailure(error);
    }
  }

  /** `next` always runs later: undici's parser is on the stack, and cannot be entered twice. */
  #storeCookies(headers: RawHeaders, next: () => void): void {
    this.#after(async () => this.#jar && storeCookies(this.#jar, this.#request.url, headers), next);
  }

  #after<Value>(work: () => Promise<Value>, next: (value: Value) => void): void {
    const result = this.#asCaller(work);
    result.then((value) => this.done || next(value)).catch((error) => this.cancel(error));
  }

  #asCaller<Result>(work: () => Result): Result {
    return this.#caller ? this.#caller.runInAsyncScope(work) : work();
  }

  #follow(status: number, locations: readonly string[]): Request {
    const call = this.#call;
    const { max } = call.session.settings.redirects || { max: 0 };
    if (++this.#redirects > max) {
      const problem = `was redirected${max ? ` more than ${max} times` : ', which it does not allow'}`;
      throw callerless(
        new HTTPRedirectError('HTTP_TOO_MANY_REDIRECTS', call.request, problem, { status }),
      );
    }
    return redirected(this.#request, status, locations, (headers) =>
      call.headersForOtherOrigin(headers),
    );
  }

  #healthAfter(error: unknown): Health {
    if (!this.#hop || this.#call.options.signal?.aborted) return 'unknown';
    return healthAfter(error, (now() - this.#admittedAt) / this.#call.period);
  }

  #tellBreaker(health: Health): void {
    const opened = this.#recordHealth?.(health);
    this.#recordHealth = undefined;
    if (!opened || !this.#caller) return;
    const facts = { origin: this.#request.origin };
    // Later, since a listener may abort this very request, which is in the middle of a step.
    this.#asCaller(() => afterStack(() => httpCircuitOpen.publish(facts)));
  }

  #release(): void {
    this.#endHop();
    clearTimeout(this.#redirectTimer);
    if (this.#turn) this.#call.session.limiter?.leave(this.#turn);
  }

  #endHop(): void {
    if (this.#pooled) this.#call.session.pool.release();
    this.#pooled = false;
    this.#hop = undefined;
    this.#releaseTraceHeaders?.();
    this.#releaseTraceHeaders = undefined;
  }
}
