import { ignore, now, onAbort } from '../core/waiting.js';
import type { Call } from './call.js';
import { HTTPError, HTTPStatusError, HTTPTimeoutError } from './errors.js';
import { httpAttempt } from './events.js';
import { runLayers } from './middleware.js';
import { observeAttempt } from './observe.js';
import type { Request } from './request.js';
import type { HTTPResponse } from './response.js';
import { routeStatus } from './statuses.js';
import { Transfer } from './transfer.js';

/** One run of the middleware chain and the transfers that it makes, under one timer. */
export class Attempt {
  readonly call: Call;
  readonly number: number;
  readonly startedAt: number;
  /** What the latest transfer brought. A status that does not pass sets both. */
  response: HTTPResponse | undefined;
  failure: unknown;
  /** Set once a middleware has asked for a retry. */
  retryRequest: { readonly error: HTTPError; readonly delay: number | undefined } | undefined;
  readonly #transfers: Transfer[] = [];
  #timer: NodeJS.Timeout | undefined;
  #unsubscribe: () => void = ignore;
  #rejectChain: ((reason: unknown) => void) | undefined;
  #over = false;
  #lingering = false;

  constructor(call: Call, number: number) {
    this.call = call;
    this.number = number;
    this.startedAt = number === 1 ? call.startedAt : now();
  }

  /** False only if no server can have seen the request, or ever will. */
  get mayHaveLeft(): boolean {
    return this.#transfers.some((transfer) => transfer.sent || !transfer.done);
  }

  /** Pair it with `end`. */
  run(): Promise<unknown> {
    const { signal } = this.call.options;
    const { layers } = this.call.session;
    this.#startTimer(this.startedAt, layers.length > 0);
    if (signal) this.#unsubscribe = onAbort(signal, () => this.#interrupt(signal.reason));
    if (layers.length === 0) return this.send();
    return new Promise((resolve, reject) => {
      this.#rejectChain = reject;
      runLayers(layers, this).then(resolve, reject);
    });
  }

  /** The innermost `next`: a transfer, then status routing. */
  send(): Promise<HTTPResponse> {
    return httpAttempt.hasSubscribers ? observeAttempt(this) : this.transfer(this.call.request);
  }

  transfer(request: Request): Promise<HTTPResponse> {
    return new Promise((resolve, reject) => {
      const { session } = this.call;
      if (this.#over) {
        throw new HTTPError('HTTP_NOT_SENT', request, 'was not sent: its attempt is over');
      }
      const fail = (error: unknown) => {
        this.failure = error;
        reject(error);
        if (this.#lingering) this.#release();
      };
      const route = (response: HTTPResponse) => {
        this.response = response;
        if (routeStatus(session.settings.statuses, response.status) !== 'pass') {
          fail(new HTTPStatusError(request, response));
          return;
        }
        resolve(response);
        if (this.#lingering) this.#release();
      };
      this.call.assertBodyUnspent();
      this.response = this.failure = undefined;
      const transfer = new Transfer(this.call, request, route, fail);
      this.#transfers.push(transfer);
      transfer.start();
    });
  }

  /** A transfer that a middleware did not wait for goes on under the timer, and `close` drains it. */
  end(): void {
    this.#over = true;
    if (this.call.stream) for (const transfer of this.#transfers) transfer.discardStream();
    this.#lingering = this.#transferring();
    if (this.#lingering) this.call.session.lifecycle.extend();
    else this.#release();
  }

  #release(): void {
    if (this.#transferring()) return;
    clearTimeout(this.#timer);
    this.#unsubscribe();
    if (this.#lingering) this.call.session.lifecycle.leave();
    this.#lingering = false;
  }

  #transferring(): boolean {
    return this.#transfers.some((transfer) => !transfer.done);
  }

  #startTimer(from: number, mayRecover: boolean): void {
    const { timeout } = this.call.options;
    const left = this.call.endsAt - from;
    this.#timer =
      left <= timeout
        ? setTimeout(() => this.#interrupt(this.call.expire()), Math.max(1, Math.ceil(left)))
        : setTimeout(() => this.#timeOut(mayRecover), timeout);
  }

  #timeOut(mayRecover: boolean): void {
    const problem = `timed out after ${this.call.options.timeout} ms`;
    const error = new HTTPTimeoutError('HTTP_TIMEOUT', this.call.request, problem);
    if (mayRecover && !this.#over && this.#transferring()) {
      // The middleware sees the timeout come out of `next`, and gets one more period to handle it.
      this.#startTimer(now(), false);
      for (const transfer of this.#transfers) transfer.cancel(error);
    } else {
      this.#interrupt(error);
    }
  }

  #interrupt(reason: unknown): void {
    this.#over = true;
    this.#rejectChain?.(reason);
    for (const transfer of this.#transfers) transfer.cancel(reason);
  }
}
