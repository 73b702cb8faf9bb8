import type { Call } from './call.js';
import { HTTPRedirectError } from './errors.js';
import { Exchange, type ExchangeListener } from './exchange.js';
import { redirected } from './redirect.js';
import type { Request } from './request.js';
import type { HTTPResponse } from './response.js';

/** One trip to the network: a request and the redirects that follow it. */
export class Transfer implements ExchangeListener {
  /** False as long as no server can have seen the request. */
  sent = false;
  readonly #call: Call;
  readonly #resolve: (response: HTTPResponse) => void;
  readonly #reject: (error: unknown) => void;
  #request: Request;
  #exchange: Exchange | undefined;
  #redirects = 0;
  #borrowed = false;
  #done = false;

  constructor(
    call: Call,
    resolve: (response: HTTPResponse) => void,
    reject: (error: unknown) => void,
  ) {
    this.#call = call;
    this.#request = call.request;
    this.#resolve = resolve;
    this.#reject = reject;
  }

  get done(): boolean {
    return this.#done;
  }

  start(): void {
    if (this.#done) return;
    const { settings, connections } = this.#call.session;
    try {
      const dispatcher = settings.dispatcher || connections.borrow();
      this.#borrowed = !settings.dispatcher;
      this.#exchange = new Exchange(this.#request, settings, this);
      this.#exchange.start(dispatcher);
    } catch (error) {
      this.onFailure(error);
    }
  }

  cancel(reason: unknown): void {
    if (this.#exchange) this.#exchange.fail(reason);
    else if (!this.#done) this.onFailure(reason);
  }

  onSending(): void {
    this.sent = true;
  }

  onResponse(response: HTTPResponse): void {
    this.#endExchange();
    this.#done = true;
    this.#resolve(response);
  }

  onRedirect(status: number, location: string): void {
    this.#endExchange();
    try {
      this.#request = this.#follow(status, location);
      // undici's parser is still on the stack, and cannot be entered twice.
      queueMicrotask(() => this.start());
    } catch (error) {
      this.onFailure(error);
    }
  }

  onFailure(error: unknown): void {
    this.#endExchange();
    this.#done = true;
    this.#reject(error);
  }

  #follow(status: number, location: string): Request {
    const call = this.#call;
    const { max } = call.session.settings.redirects || { max: 0 };
    if (++this.#redirects > max) {
      const problem = `was redirected more than ${max} times`;
      throw new HTTPRedirectError('HTTP_TOO_MANY_REDIRECTS', call.request, problem, { status });
    }
    return redirected(this.#request, status, location, (headers) => call.leaveOrigin(headers));
  }

  #endExchange(): void {
    if (this.#borrowed) this.#call.session.connections.giveBack();
    this.#borrowed = false;
    this.#exchange = undefined;
  }
}
