import { ClosedError } from '../../core/errors.js';
import { callerless } from '../../core/stack.js';
import { afterIo, ignore, now, onAbort } from '../../core/waiting.js';
import { HTTPError, HTTPStatusError, notSentCode } from '../errors.js';
import { httpAttempt } from '../events.js';
import { routeStatus } from '../policy/statuses.js';
import type { Request } from '../request/request.js';
import { type HTTPResponse, partsOf } from '../response/response.js';
import { RedirectChain } from '../transport/redirect-chain.js';
import type { Call } from './call.js';
import { type AttemptProgress, MiddlewareContext } from './context.js';
import { runMiddleware } from './middleware.js';
import { observeAttempt } from './observe.js';

/** One run of the middleware and the requests that it sends, under one timer. */
export class Attempt implements AttemptProgress {
  readonly call: Call;
  readonly number: number;
  readonly startedAt: number;
  response: HTTPResponse | undefined;
  failure: unknown;
  retryRequest: AttemptProgress['retryRequest'];
  readonly #chains: RedirectChain[] = [];
  #expiresAt = 0;
  #timer: NodeJS.Timeout | undefined;
  #unsubscribe: () => void = ignore;
  #unsubscribeClose: () => void = ignore;
  #rejectMiddleware: ((reason: unknown) => void) | undefined;
  #ended = false;
  /** It has ended while one of its requests is still in flight. */
  #lingering = false;

  constructor(call: Call, number: number) {
    this.call = call;
    this.number = number;
    this.startedAt = number === 1 ? call.startedAt : now();
  }

  /** False only if no server can have seen the request, or ever will. */
  get mayHaveBeenSent(): boolean {
    return this.#chains.some((chain) => chain.sent || !chain.done);
  }

  /** Pair it with `end`. */
  run(): Promise<unknown> {
    const { signal } = this.call.options;
    const { layers, closed } = this.call.session;
    this.#startTimer(this.startedAt, true);
    if (signal) this.#unsubscribe = onAbort(signal, () => this.#abort(signal.reason));
    this.#unsubscribeClose = onAbort(closed, () =>
      this.#interrupt(callerless(new ClosedError('HTTPSession'))),
    );
    if (layers.length === 0) return this.#send();
    return new Promise((resolve, reject) => {
      this.#rejectMiddleware = reject;
      const context = new MiddlewareContext(this.call, this);
      runMiddleware(layers, context, this, () => this.#send()).then(resolve, reject);
    });
  }

  #send(): Promise<HTTPResponse> {
    if (!httpAttempt.hasSubscribers) return this.#sendAndRoute(this.call.request);
    return observeAttempt(this.call, this.number, (request) => this.#sendAndRoute(request));
  }

  #sendAndRoute(request: Request): Promise<HTTPResponse> {
    return new Promise((resolve, reject) => {
      const { session } = this.call;
      if (this.#ended) {
        throw new HTTPError(
          notSentCode(this.call.sent),
          request,
          'was not sent: its attempt is over',
        );
      }
      const fail = (error: unknown) => {
        this.failure = error;
        reject(error);
        if (this.#lingering) this.#release();
      };
      const route = (response: HTTPResponse) => {
        this.response = response;
        const { failure } = partsOf(response);
        if (routeStatus(session.settings.statuses, response.status) !== 'pass') {
          fail(callerless(new HTTPStatusError(request, response)));
        } else if (failure) {
          fail(failure);
        } else {
          resolve(response);
          if (this.#lingering) this.#release();
        }
      };
      this.call.assertBodyUnconsumed();
      this.response = this.failure = undefined;
      const chain = new RedirectChain(this.call, request, route, fail);
      this.#chains.push(chain);
      chain.start(this.#expiresAt);
    });
  }

  /** A request that a middleware did not wait for goes on under the timer, and `close` drains it. */
  end(): void {
    this.#ended = true;
    if (this.call.stream) for (const chain of this.#chains) chain.discardStream();
    this.#lingering = this.#inFlight();
    if (this.#lingering) this.call.session.lifecycle.extend();
    else this.#release();
  }

  #release(): void {
    if (this.#inFlight()) return;
    clearTimeout(this.#timer);
    this.#unsubscribe();
    this.#unsubscribeClose();
    if (this.#lingering) this.call.session.lifecycle.leave();
    this.#lingering = false;
  }

  #inFlight(): boolean {
    return this.#chains.some((chain) => !chain.done);
  }

  #onlyQueued(): boolean {
    return this.#inFlight() && this.#chains.every((chain) => chain.done || chain.queued);
  }

  #startTimer(from: number, mayRecover: boolean): void {
    const { timeout } = this.call.options;
    const left = this.call.endsAt - from;
    this.#expiresAt = from + Math.min(left, timeout);
    this.#timer =
      left <= timeout
        ? setTimeout(() => this.#expire(), Math.max(1, Math.ceil(left)))
        : setTimeout(() => this.#timeOut(mayRecover), timeout);
  }

  #timeOut(mayRecover: boolean): void {
    const error = this.call.timedOut(this.#onlyQueued());
    for (const chain of this.#chains) chain.reportGivenUp('timeout');
    if (mayRecover && !this.#ended && this.#inFlight()) {
      // The middleware sees the timeout come out of `next`, and gets one more period to handle it.
      // So does the cookie jar, if an error status has come without the end of its body.
      this.#startTimer(now(), false);
      for (const chain of this.#chains) chain.cancel(error);
    } else {
      this.#interrupt(error);
    }
  }

  #expire(): void {
    const error = this.call.expire(this.#onlyQueued());
    for (const chain of this.#chains) chain.reportGivenUp('timeout');
    if (this.#chains.some((chain) => chain.awaitsErrorBody)) {
      // The status has come in time, so the middleware gets a moment to act on it.
      this.#ended = true;
      for (const chain of this.#chains) chain.cancel(error);
      afterIo(() => this.#interrupt(error));
    } else {
      this.#interrupt(error);
    }
  }

  #abort(reason: unknown): void {
    for (const chain of this.#chains) chain.reportGivenUp('abort');
    this.#interrupt(reason);
  }

  #interrupt(reason: unknown): void {
    this.#ended = true;
    this.#rejectMiddleware?.(reason);
    for (const chain of this.#chains) chain.cancel(reason);
  }
}
