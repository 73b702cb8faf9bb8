import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import type { CloseOptions } from '../core/lifecycle.js';
import { rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import { createFetch } from './call/fetch.js';
import { type HTTPMiddleware, type MiddlewareLayer, notFoundAsNull } from './call/middleware.js';
import { runCall } from './call/run-call.js';
import type { CircuitBreakerOptions } from './policy/breaker.js';
import type { ExceptionRoutes } from './policy/exceptions.js';
import type { StatusRoutes } from './policy/statuses.js';
import type { HTTPCookieJar } from './request/cookies.js';
import type { HTTPHeaders } from './request/headers.js';
import type { HTTPRequestOptions } from './request/request.js';
import type { HTTPResponse } from './response/response.js';
import { type HTTPStreamOptions, type Streamed, splitStreamOptions } from './response/stream.js';
import {
  type HTTPRetryOptions,
  type HTTPSessionOptions,
  methodRule,
  type RedirectOptions,
} from './settings.js';
import { configure, createState, type State } from './state.js';
import type { HTTPDispatcher } from './transport/connection-pool.js';
import type { HTTPTlsOptions } from './transport/tls.js';

/** An immutable HTTP client. Its calls resolve to `Result`, which middleware can change. */
export class HTTPSession<Result = HTTPResponse> {
  readonly #state: State;

  constructor(options?: HTTPSessionOptions) {
    this.#state = inherited<State>(options) ?? createState(options);
    Object.freeze(this);
  }

  /** A variant with some settings changed. It shares this session's connections where it can. */
  with(options: HTTPSessionOptions): HTTPSession<Result> {
    return new HTTPSession(inherit({ ...this.#state, ...configure(this.#state, options) }));
  }

  /** Paths are added to this URL, and the headers of the session go to its origin only. */
  baseUrl(baseUrl: string | URL): HTTPSession<Result> {
    return this.with({ baseUrl });
  }

  /** Merges headers name by name. `null` removes one. */
  headers(headers: HTTPHeaders): HTTPSession<Result> {
    return this.with({ headers });
  }

  /** Names the headers of the session and its middleware that any origin may get. */
  crossOriginHeaders(crossOriginHeaders: readonly string[]): HTTPSession<Result> {
    return this.with({ crossOriginHeaders });
  }

  /** A function is asked once per call. */
  userAgent(userAgent: string | (() => string)): HTTPSession<Result> {
    return this.with({ userAgent });
  }

  /** Limits each attempt, response body included. */
  timeout(timeout: Duration): HTTPSession<Result> {
    return this.with({ timeout });
  }

  /** Limits a whole call, with all of its attempts and delays. */
  deadline(deadline: Duration | false): HTTPSession<Result> {
    return this.with({ deadline });
  }

  /** Sets how often, how soon and for which methods a call is tried again. */
  retry(retry: HTTPRetryOptions): HTTPSession<Result> {
    return this.with({ retry });
  }

  /** Routes statuses to retry, raise or pass. A given list replaces the inherited one. */
  statuses(statuses: StatusRoutes): HTTPSession<Result> {
    return this.with({ statuses });
  }

  /** Routes other failures to retry or raise. A given list replaces the inherited one. */
  exceptions(exceptions: ExceptionRoutes): HTTPSession<Result> {
    return this.with({ exceptions });
  }

  /** Limits redirects. `false` stops following them. */
  redirects(redirects: RedirectOptions | false): HTTPSession<Result> {
    return this.with({ redirects });
  }

  /** Limits a response body, in bytes after decoding. */
  maxResponseSize(maxResponseSize: number): HTTPSession<Result> {
    return this.with({ maxResponseSize });
  }

  /** `false` leaves a response body as it was sent, and asks for no compression. */
  decompress(decompress = true): HTTPSession<Result> {
    return this.with({ decompress });
  }

  /** Stops calling an origin that keeps failing. Variants of the result share its circuits. */
  circuitBreaker(circuitBreaker: CircuitBreakerOptions | false = {}): HTTPSession<Result> {
    return this.with({ circuitBreaker });
  }

  /** Limits the requests in flight. Variants of the result share the limit. */
  concurrency(concurrency: number | false): HTTPSession<Result> {
    return this.with({ concurrency });
  }

  /** Limits the requests that wait for `concurrency`. More are refused at once. */
  maxQueued(maxQueued: number): HTTPSession<Result> {
    return this.with({ maxQueued });
  }

  /** Keeps cookies in a jar, such as tough-cookie's `CookieJar`. */
  cookies(cookies: HTTPCookieJar | false): HTTPSession<Result> {
    return this.with({ cookies });
  }

  /** Sets the authorities to trust and the client's certificate. `false` goes back to Node's. */
  tls(tls: HTTPTlsOptions | false): HTTPSession<Result> {
    return this.with({ tls });
  }

  /** Sends every request through this proxy. */
  proxy(proxy: string | URL | false): HTTPSession<Result> {
    return this.with({ proxy });
  }

  /** Sends every request to this Unix socket. */
  socketPath(socketPath: string | false): HTTPSession<Result> {
    return this.with({ socketPath });
  }

  /** Limits the opening of a connection, within `timeout`. */
  connectTimeout(connectTimeout: Duration): HTTPSession<Result> {
    return this.with({ connectTimeout });
  }

  /** Heeds `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. */
  proxyFromEnv(proxyFromEnv = true): HTTPSession<Result> {
    return this.with({ proxyFromEnv });
  }

  /** Sends through your own undici dispatcher, which is never closed. */
  dispatcher(dispatcher: HTTPDispatcher | false): HTTPSession<Result> {
    return this.with({ dispatcher });
  }

  /** Redirects the warnings about failures that were retried. */
  logger(logger: WarningLogger): HTTPSession<Result> {
    return this.with({ logger });
  }

  /** Wraps this session in a middleware, so the last one added is the outermost. */
  use<Outer>(middleware: HTTPMiddleware<Result, Outer>): HTTPSession<Outer> {
    rule.function()(middleware, 'middleware');
    return this.#wrap((context, next) => middleware(context, next as () => Promise<Result>));
  }

  /** Undoes `notFoundAsNull()`, so that a 404 is routed like any other status. */
  notFoundAsNull(enabled: false): HTTPSession<Exclude<Result, null>>;
  /** Resolves to `null` on a 404, however that status is routed. */
  notFoundAsNull(enabled?: boolean): HTTPSession<Result | null>;
  notFoundAsNull(enabled = true): HTTPSession<unknown> {
    if (rule.boolean(enabled, 'notFoundAsNull')) return this.#wrap(notFoundAsNull);
    const layers = this.#state.layers.filter((layer) => layer !== notFoundAsNull);
    return new HTTPSession(inherit({ ...this.#state, layers }));
  }

  /**
   * A standard `fetch` with this session's settings and middleware, for a library that takes one.
   * It resolves on any final status and streams the body. It rejects with the session's errors.
   *
   * @example
   * const client = createClient({ baseUrl, fetch: api.asFetch() });
   */
  asFetch(): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
    return createFetch(this.#state);
  }

  get(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'GET', url, options);
  }

  head(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'HEAD', url, options);
  }

  post(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'POST', url, options);
  }

  put(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'PUT', url, options);
  }

  patch(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'PATCH', url, options);
  }

  delete(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'DELETE', url, options);
  }

  options(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'OPTIONS', url, options);
  }

  /** Makes a call with any method. */
  async request(method: string, url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, methodRule(method, 'method'), url, options);
  }

  /** Resolves once the headers have come, and leaves the body to be read in constant memory. */
  async stream(url: string | URL, options?: HTTPStreamOptions): Promise<Streamed<Result>> {
    const call = splitStreamOptions(options);
    return runCall(this.#state, call.method, url, call.options, call.stream);
  }

  /** Waits for calls in flight until `timeout` or `signal`, then closes the connections. */
  close(options: CloseOptions | undefined): Promise<void>;
  /** Waits up to 30 s for calls in flight, then closes the connections of all variants. */
  close(): Promise<void>;
  // The overloads and the default keep `close` usable as a listener or a test hook.
  close(options: CloseOptions = {}): Promise<void> {
    const { lifecycle, warnings, settings } = this.#state;
    return lifecycle.close(options, (...warning) => warnings.warn(settings.logger, ...warning));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #wrap<Outer>(layer: MiddlewareLayer): HTTPSession<Outer> {
    return new HTTPSession(inherit({ ...this.#state, layers: [...this.#state.layers, layer] }));
  }
}
brand(HTTPSession, 'HTTPSession');
