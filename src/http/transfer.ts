import { AsyncResource } from 'node:async_hooks';
import { now } from '../core/waiting.js';
import type { Report, Verdict } from './breaker.js';
import type { Call } from './call.js';
import { boundToCaller, type HTTPCookieJar, storeCookies, withCookies } from './cookies.js';
import {
  HTTPCircuitOpenError,
  HTTPError,
  HTTPNetworkError,
  HTTPRedirectError,
  HTTPResponseError,
  HTTPTimeoutError,
} from './errors.js';
import { httpCircuitOpen } from './events.js';
import { Exchange, type ExchangeListener } from './exchange.js';
import { type BodySource, LiveBody } from './live-body.js';
import type { RawHeaders } from './raw-headers.js';
import { redirected } from './redirect.js';
import type { Request } from './request.js';
import { type HTTPResponse, partsOf } from './response.js';
import { routeStatus } from './statuses.js';
import { claimTraceHeaders, isUndiciInstrumented } from './trace-headers.js';
import { codeOf } from './transport-errors.js';

/** One trip to the network: a request and the redirects that follow it. */
export class Transfer implements ExchangeListener {
  /** False as long as no server can have seen the request. */
  sent = false;
  readonly #call: Call;
  readonly #resolve: (response: HTTPResponse) => void;
  readonly #reject: (error: unknown) => void;
  readonly #jar: HTTPCookieJar | false;
  readonly #publishOpening: ((facts: { origin: string }) => void) | undefined;
  /** For undici's instrumentation: a redirect or a queued request starts in another's context. */
  readonly #caller = isUndiciInstrumented() ? new AsyncResource('plinthkit.http') : undefined;
  #releaseTraceHeaders: (() => void) | undefined;
  #request: Request;
  #exchange: Exchange | undefined;
  #redirects = 0;
  #borrowed = false;
  #done = false;
  /** Its place in the limiter, from joining the queue until the body has ended. */
  #turn: (() => void) | undefined;
  #report: Report | undefined;
  #admittedAt = 0;
  #live: LiveBody | undefined;
  #unwanted = false;

  constructor(
    call: Call,
    request: Request,
    resolve: (response: HTTPResponse) => void,
    reject: (error: unknown) => void,
  ) {
    const { cookies } = call.session.settings;
    this.#jar = cookies && boundToCaller(cookies);
    this.#call = call;
    this.#request = request;
    this.#resolve = resolve;
    this.#reject = reject;
    if (call.session.breaker && httpCircuitOpen.hasSubscribers) {
      this.#publishOpening = httpCircuitOpen.boundToCaller();
    }
  }

  /** True once it has an outcome. The body of a stream may still be arriving. */
  get done(): boolean {
    return this.#done;
  }

  start(): void {
    const { limiter } = this.#call.session;
    if (!limiter) {
      this.#startHop();
      return;
    }
    // An open circuit is reported at once, not after a wait in the queue.
    if (this.#stopAtOpenCircuit()) return;
    this.#turn = () => this.#startHop();
    limiter.enter(this.#turn);
  }

  cancel(reason: unknown): void {
    if (this.#done) return;
    if (this.#exchange) this.#exchange.fail(reason);
    else this.onFailure(reason);
  }

  /** Closes its stream, now or when it comes, unless the caller has been given it. */
  discardStream(): void {
    this.#unwanted = true;
    if (this.#live !== this.#call.claimed) this.#live?.close();
  }

  onSending(): void {
    this.sent = true;
  }

  openStream(status: number, source: BodySource, total: number | undefined): LiveBody | undefined {
    const call = this.#call;
    // The body of a failure is buffered, so that the error can hold it.
    if (this.#unwanted || routeStatus(call.session.settings.statuses, status) !== 'pass') return;
    this.#live = new LiveBody(call, source, total);
    return this.#live;
  }

  onResponse(response: HTTPResponse): void {
    this.#judge(verdictOnStatus(response.status));
    if (!this.#live) this.#release();
    if (this.#jar) {
      this.#storeCookies(partsOf(response).headers, () => this.#succeed(response));
    } else {
      this.#succeed(response);
    }
  }

  onStreamEnd(): void {
    this.#live?.end();
    this.#release();
    if (this.#live === this.#call.claimed) this.#call.release();
  }

  onRedirect(status: number, locations: readonly string[], headers: RawHeaders): void {
    this.#judge('healthy');
    this.#endExchange();
    this.#storeCookies(headers, () => {
      this.#request = this.#follow(status, locations);
      this.#startHop();
    });
  }

  onFailure(error: unknown): void {
    if (this.#live) {
      this.#live.fail(error);
      this.onStreamEnd();
      if (this.#done) return;
    }
    if (this.#report) this.#judge(this.#verdictOn(error));
    this.#release();
    this.#done = true;
    this.#reject(error);
  }

  #succeed(response: HTTPResponse): void {
    this.#done = true;
    this.#resolve(response);
  }

  #startHop(): void {
    if (this.#done || this.#stopAtOpenCircuit()) return;
    const { breaker } = this.#call.session;
    const request = this.#request;
    if (breaker) {
      this.#report = breaker.admit(request.origin);
      this.#admittedAt = now();
    }
    if (!this.#jar) this.#send(request);
    else this.#after(withCookies(this.#jar, request), (ready) => this.#send(ready));
  }

  #stopAtOpenCircuit(): boolean {
    if (!this.#call.session.breaker?.refuses(this.#request.origin)) return false;
    const cause = this.#call.errors.at(-1);
    const response = cause instanceof HTTPError ? cause.response : undefined;
    this.onFailure(new HTTPCircuitOpenError(this.#request, { cause, response }));
    return true;
  }

  #send(request: Request): void {
    const { session, stream } = this.#call;
    const { settings, connections } = session;
    try {
      const dispatcher = settings.dispatcher || connections.borrow(settings.proxyFromEnv);
      this.#borrowed = !settings.dispatcher;
      this.#exchange = new Exchange(request, settings, this, stream !== undefined);
      if (this.#caller) {
        this.#releaseTraceHeaders = claimTraceHeaders(request.headers, this.#call.traceHeaders);
        this.#caller.runInAsyncScope(this.#exchange.start, this.#exchange, dispatcher);
      } else this.#exchange.start(dispatcher);
    } catch (error) {
      this.onFailure(error);
    }
  }

  /** `next` always runs later: undici's parser is on the stack, and cannot be entered twice. */
  #storeCookies(headers: RawHeaders, next: () => void): void {
    const jar = this.#jar;
    this.#after(jar ? storeCookies(jar, this.#request.url, headers) : Promise.resolve(), next);
  }

  #after<Value>(work: Promise<Value>, next: (value: Value) => void): void {
    work.then((value) => this.#done || next(value)).catch((error) => this.cancel(error));
  }

  #follow(status: number, locations: readonly string[]): Request {
    const call = this.#call;
    const { max } = call.session.settings.redirects || { max: 0 };
    if (++this.#redirects > max) {
      const problem = `was redirected more than ${max} times`;
      throw new HTTPRedirectError('HTTP_TOO_MANY_REDIRECTS', call.request, problem, { status });
    }
    return redirected(this.#request, status, locations, (headers) => call.leaveOrigin(headers));
  }

  #verdictOn(error: unknown): Verdict {
    const { signal, timeout, deadline } = this.#call.options;
    if (!this.#exchange || signal?.aborted) return 'unknown';
    if (error instanceof HTTPNetworkError) return 'failing';
    if (error instanceof HTTPResponseError && error.status) return verdictOnStatus(error.status);
    if (!(error instanceof HTTPTimeoutError)) return 'unknown';
    // A request whose time went on the queue or on earlier hops gave this origin no fair chance.
    // It still counts in part, since behind a silent origin the queue leaves no request much time.
    const share = (now() - this.#admittedAt) / Math.min(timeout, deadline || timeout);
    return share >= 0.5 || codeOf(error.cause) === 'UND_ERR_CONNECT_TIMEOUT'
      ? 'failing'
      : { share };
  }

  #judge(verdict: Verdict): void {
    const opened = this.#report?.(verdict);
    this.#report = undefined;
    // Later, since a listener may abort this very transfer, which is in the middle of a step.
    if (opened && this.#publishOpening) {
      void Promise.resolve({ origin: this.#request.origin }).then(this.#publishOpening);
    }
  }

  #release(): void {
    this.#endExchange();
    if (this.#turn) this.#call.session.limiter?.leave(this.#turn);
    this.#turn = undefined;
  }

  #endExchange(): void {
    if (this.#borrowed) this.#call.session.connections.giveBack();
    this.#borrowed = false;
    this.#exchange = undefined;
    this.#releaseTraceHeaders?.();
    this.#releaseTraceHeaders = undefined;
  }
}

function verdictOnStatus(status: number): Verdict {
  return status < 500 ? 'healthy' : 'failing';
}
