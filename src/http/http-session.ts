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

/**
 * An HTTP client with timeouts, retries and middleware. Create one for each API, and reuse it. It
 * is immutable: each builder returns a variant. Calls resolve to `Result`, which is an
 * `HTTPResponse` unless a middleware changes it.
 *
 * @example
 * ```ts
 * import { HTTPSession } from 'plinthkit/http';
 *
 * const api = new HTTPSession({ baseUrl: 'https://api.example.com/v1', timeout: '10s' });
 * const response = await api.get('/users/{id}', { params: { id: 7 } });
 * const user = await response.json(User);
 * ```
 * @throws `OptionError` with `INVALID_OPTION` when an option is unknown or invalid.
 */
export class HTTPSession<Result = HTTPResponse> {
  readonly #state: State;

  constructor(options?: HTTPSessionOptions) {
    this.#state = inherited<State>(options) ?? createState(options);
    Object.freeze(this);
  }

  /**
   * Returns a variant with several options changed. It shares the connection pool, unless it
   * changes `tls`, `proxy`, `socketPath` or `connectTimeout`.
   */
  with(options: HTTPSessionOptions): HTTPSession<Result> {
    return new HTTPSession(inherit({ ...this.#state, ...configure(this.#state, options) }));
  }

  /**
   * Sets the URL that paths are appended to. The session's headers, including inherited ones, then
   * go only to this origin. Default: none.
   */
  baseUrl(baseUrl: string | URL): HTTPSession<Result> {
    return this.with({ baseUrl });
  }

  /**
   * Adds headers to every request, merged by name. `null` removes a header. Without a `baseUrl`,
   * they go to every URL that you call. Default: none.
   */
  headers(headers: HTTPHeaders): HTTPSession<Result> {
    return this.with({ headers });
  }

  /**
   * Names the headers of the session and its middleware that other origins may receive, for example
   * after a redirect. Replaces the inherited list. Default: none.
   */
  crossOriginHeaders(crossOriginHeaders: readonly string[]): HTTPSession<Result> {
    return this.with({ crossOriginHeaders });
  }

  /** Sets the `User-Agent` header. A function runs once per call. Default: `'plinthkit'`. */
  userAgent(userAgent: string | (() => string)): HTTPSession<Result> {
    return this.with({ userAgent });
  }

  /**
   * Limits each attempt, including middleware, redirects and the response body. Each retry gets the
   * full time again. A number is milliseconds. Default: 30 seconds.
   */
  timeout(timeout: Duration): HTTPSession<Result> {
    return this.with({ timeout });
  }

  /**
   * Limits a whole call, with all of its attempts and delays. A number is milliseconds, and `false`
   * removes the limit. Default: none.
   */
  deadline(deadline: Duration | false): HTTPSession<Result> {
    return this.with({ deadline });
  }

  /**
   * Sets how often, how soon and for which methods a failed call is retried. Fields that you leave
   * out keep their values. A POST or PATCH is retried only if it has an `Idempotency-Key` header or
   * was never sent. Default: 2 retries, with a backoff from 200 ms to 10 seconds.
   *
   * @example
   * ```ts
   * import { exponentialDelay } from 'plinthkit/http';
   *
   * const patient = api.retry({ retries: 5, backoff: exponentialDelay('100ms', 2) });
   * await patient.get('/report');
   * ```
   * @throws `OptionError` with `INVALID_OPTION` when a field is unknown or invalid.
   */
  retry(retry: HTTPRetryOptions): HTTPSession<Result> {
    return this.with({ retry });
  }

  /**
   * Chooses which statuses are retried, raise an error at once, or pass as a response. A list
   * replaces the inherited list of the same name. Default: statuses below 400 pass; 408, 429, 500,
   * 502, 503 and 504 are retried; the rest raise.
   */
  statuses(statuses: StatusRoutes): HTTPSession<Result> {
    return this.with({ statuses });
  }

  /**
   * Chooses which failures, other than statuses, are retried or raised. A list replaces the
   * inherited list of the same name. Default: timeouts, network errors and overload are retried,
   * unless a retry cannot help; the rest raise.
   */
  exceptions(exceptions: ExceptionRoutes): HTTPSession<Result> {
    return this.with({ exceptions });
  }

  /**
   * Limits the redirects that one attempt follows. With `false`, a redirect is not followed, and is
   * routed like any other status. Default: 20 redirects.
   */
  redirects(redirects: RedirectOptions | false): HTTPSession<Result> {
    return this.with({ redirects });
  }

  /**
   * Limits a buffered response body, in bytes after decompression. A larger body fails with
   * `HTTP_RESPONSE_TOO_LARGE`. Default: 64 MiB.
   */
  maxResponseSize(maxResponseSize: number): HTTPSession<Result> {
    return this.with({ maxResponseSize });
  }

  /**
   * Decodes compressed responses. With `false`, the session asks for no compression, and leaves a
   * body as the server sent it. Default: on.
   */
  decompress(decompress = true): HTTPSession<Result> {
    return this.with({ decompress });
  }

  /**
   * Stops calling an origin after `failures` failed requests in a row (5), for `resetAfter` (30
   * seconds). Each use of this builder starts separate circuits, which the variants of its result
   * share. Default: off.
   */
  circuitBreaker(circuitBreaker: CircuitBreakerOptions | false = {}): HTTPSession<Result> {
    return this.with({ circuitBreaker });
  }

  /**
   * Limits the requests in flight, over all origins. The others wait in a queue, and the wait
   * counts towards `timeout`. Each use of this builder starts a separate limit, which the variants
   * of its result share. Default: no limit.
   */
  concurrency(concurrency: number | false): HTTPSession<Result> {
    return this.with({ concurrency });
  }

  /**
   * Limits the requests that wait for `concurrency`. Further requests fail at once with
   * `HTTPOverloadError`, and are not retried. Default: 100,000.
   */
  maxQueued(maxQueued: number): HTTPSession<Result> {
    return this.with({ maxQueued });
  }

  /** Stores and sends cookies with a jar, such as tough-cookie's `CookieJar`. Default: off. */
  cookies(cookies: HTTPCookieJar | false): HTTPSession<Result> {
    return this.with({ cookies });
  }

  /**
   * Sets the trusted authorities and the client certificate, for every origin. Fields are merged,
   * and `false` clears them. The variant has its own connection pool. Default: Node's authorities,
   * and no client certificate.
   */
  tls(tls: HTTPTlsOptions | false): HTTPSession<Result> {
    return this.with({ tls });
  }

  /**
   * Sends every request through this proxy. The variant has its own connection pool. Default: none.
   */
  proxy(proxy: string | URL | false): HTTPSession<Result> {
    return this.with({ proxy });
  }

  /**
   * Sends every request to this Unix socket, whatever its host. The variant has its own connection
   * pool. Default: none.
   */
  socketPath(socketPath: string | false): HTTPSession<Result> {
    return this.with({ socketPath });
  }

  /**
   * Limits opening a connection, which also counts towards `timeout`. A number is milliseconds. The
   * variant has its own connection pool. Default: 10 seconds.
   */
  connectTimeout(connectTimeout: Duration): HTTPSession<Result> {
    return this.with({ connectTimeout });
  }

  /**
   * Uses the proxy in `HTTP_PROXY` or `HTTPS_PROXY`, except for the hosts in `NO_PROXY`. `proxy`,
   * `socketPath` and `dispatcher` take priority. Default: off.
   */
  proxyFromEnv(proxyFromEnv = true): HTTPSession<Result> {
    return this.with({ proxyFromEnv });
  }

  /**
   * Sends requests through your own undici dispatcher, such as a `MockAgent`. It replaces the
   * connection settings, and the session never closes it. Default: the session's own pool.
   */
  dispatcher(dispatcher: HTTPDispatcher | false): HTTPSession<Result> {
    return this.with({ dispatcher });
  }

  /** Sets the logger for warnings, such as those about retried failures. Default: stderr. */
  logger(logger: WarningLogger): HTTPSession<Result> {
    return this.with({ logger });
  }

  /**
   * Adds a middleware, which runs around each attempt. `next()` sends the request, and throws if
   * the status does not pass. The middleware added last runs first, and its return value is the
   * result of the call. Default: no middleware.
   *
   * @example
   * ```ts
   * const authorized = api.use(async (ctx, next) => {
   *   ctx.mergeHeaders({ authorization: `Bearer ${token}` });
   *   return next();
   * });
   * ```
   * @throws `OptionError` with `INVALID_OPTION` when `middleware` is not a function.
   */
  use<Outer>(middleware: HTTPMiddleware<Result, Outer>): HTTPSession<Outer> {
    rule.function()(middleware, 'middleware');
    return this.#wrap((context, next) => middleware(context, next as () => Promise<Result>));
  }

  /** Undoes `notFoundAsNull()`, so that a 404 is routed like any other status. Default: off. */
  notFoundAsNull(enabled: false): HTTPSession<Exclude<Result, null>>;
  /** Makes calls resolve to `null` on a 404, however that status is routed. Default: off. */
  notFoundAsNull(enabled?: boolean): HTTPSession<Result | null>;
  notFoundAsNull(enabled = true): HTTPSession<unknown> {
    if (rule.boolean(enabled, 'notFoundAsNull')) return this.#wrap(notFoundAsNull);
    const layers = this.#state.layers.filter((layer) => layer !== notFoundAsNull);
    return new HTTPSession(inherit({ ...this.#state, layers }));
  }

  /**
   * Returns a standard `fetch` with this session's settings and middleware, for a library that
   * takes one. That `fetch` resolves on an error status too, after any retries. Read or cancel the
   * body, or a large body holds its connection until `timeout`.
   *
   * @example
   * ```ts
   * const fetch = api.asFetch();
   * const response = await fetch('/users/7');
   * console.log(response.status, await response.json());
   * ```
   * @throws `HTTPError`, such as `HTTPTimeoutError` or `HTTPNetworkError`, from the returned
   * function, where the standard `fetch` throws a `TypeError`.
   */
  asFetch(): (input: string | URL | Request, init?: RequestInit) => Promise<Response> {
    return createFetch(this.#state);
  }

  /**
   * Sends a GET request, and reads the whole response into memory. By default, a temporary failure
   * is retried twice. Put user input in `params` or `query`, which encode it.
   *
   * @example
   * ```ts
   * const response = await api.get('/users/{id}', { params: { id: 7 }, query: { full: true } });
   * const user = await response.json(User);
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  get(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'GET', url, options);
  }

  /**
   * Sends a HEAD request. The response has headers and an empty body. By default, a temporary
   * failure is retried twice.
   *
   * @example
   * ```ts
   * const { headers } = await api.head('/files/report.pdf');
   * console.log(headers.get('content-length'));
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  head(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'HEAD', url, options);
  }

  /**
   * Sends a POST request, with its body in `json`, `form` or `body`. By default, it is retried only
   * if it has an `Idempotency-Key` header or was never sent.
   *
   * @example
   * ```ts
   * const response = await api.post('/users', {
   *   json: { name: 'Ada' },
   *   headers: { 'idempotency-key': 'signup-7' },
   * });
   * const user = await response.json(User);
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  post(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'POST', url, options);
  }

  /**
   * Sends a PUT request, with its body in `json`, `form` or `body`. By default, a temporary failure
   * is retried twice. A stream body is sent only once.
   *
   * @example
   * ```ts
   * await api.put('/users/{id}', { params: { id: 7 }, json: { name: 'Ada' } });
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  put(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'PUT', url, options);
  }

  /**
   * Sends a PATCH request, with its body in `json`, `form` or `body`. By default, it is retried
   * only if it has an `Idempotency-Key` header or was never sent.
   *
   * @example
   * ```ts
   * await api.patch('/users/{id}', { params: { id: 7 }, json: { name: 'Ada' } });
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  patch(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'PATCH', url, options);
  }

  /**
   * Sends a DELETE request. By default, a temporary failure is retried twice. A retry can get a 404
   * if an earlier attempt deleted the resource.
   *
   * @example
   * ```ts
   * await api.notFoundAsNull().delete('/users/{id}', { params: { id: 7 } });
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  delete(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'DELETE', url, options);
  }

  /**
   * Sends an OPTIONS request. By default, a temporary failure is retried twice.
   *
   * @example
   * ```ts
   * const { headers } = await api.options('/users');
   * console.log(headers.get('allow'));
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  options(url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, 'OPTIONS', url, options);
  }

  /**
   * Sends a request with any method except CONNECT. A method outside `retry.methods` is retried
   * only if the request has an `Idempotency-Key` header or was never sent.
   *
   * @example
   * ```ts
   * const response = await api.request('QUERY', '/users', { json: { name: 'Ada' } });
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  async request(method: string, url: string | URL, options?: HTTPRequestOptions): Promise<Result> {
    return runCall(this.#state, methodRule(method, 'method'), url, options);
  }

  /**
   * Sends a request (GET by default), and resolves when the headers arrive. Read the body once, in
   * constant memory, or close the stream. After the headers, `timeout` limits each pause, and a
   * failure is thrown to the reader without a retry.
   *
   * @example
   * ```ts
   * import { createWriteStream } from 'node:fs';
   * import { pipeline } from 'node:stream/promises';
   *
   * await using download = await api.stream('/export');
   * await pipeline(download, createWriteStream('export.csv'));
   * ```
   * @throws `HTTPStatusError` with `HTTP_STATUS` on an error status (by default, 400 or more).
   * @throws `HTTPTimeoutError`, `HTTPNetworkError` or another `HTTPError` when no usable response
   * arrives.
   * @throws `OptionError` for a bad URL or option, and `ClosedError` after `close()`.
   */
  async stream(url: string | URL, options?: HTTPStreamOptions): Promise<Streamed<Result>> {
    const call = splitStreamOptions(options);
    return runCall(this.#state, call.method, url, call.options, call.stream);
  }

  /**
   * Waits for calls in flight until `timeout` or `signal`, then closes the connections of this
   * session and all its variants. Unfinished and later calls fail with `ClosedError`.
   *
   * @example
   * ```ts
   * await api.close({ timeout: '5s' });
   * ```
   * @throws `OptionError` with `INVALID_OPTION` when an option is unknown or invalid.
   */
  close(options: CloseOptions | undefined): Promise<void>;
  /**
   * Waits up to 30 seconds for calls in flight, then closes the connections of this session and all
   * its variants. Unfinished and later calls fail with `ClosedError`.
   *
   * @example
   * ```ts
   * process.once('SIGTERM', () => api.close());
   * ```
   */
  close(): Promise<void>;
  // The overloads and the default keep `close` usable as a listener or a test hook.
  close(options: CloseOptions = {}): Promise<void> {
    const { lifecycle, warnings, settings } = this.#state;
    return lifecycle.close(options, (...warning) => warnings.warn(settings.logger, ...warning));
  }

  /** Calls `close()` at the end of an `await using` block. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #wrap<Outer>(layer: MiddlewareLayer): HTTPSession<Outer> {
    return new HTTPSession(inherit({ ...this.#state, layers: [...this.#state.layers, layer] }));
  }
}
brand(HTTPSession, 'HTTPSession');
