import { constants } from 'node:buffer';
import { type Backoff, backoffRule, exponentialDelay } from '../core/backoff.js';
import type { Duration } from '../core/duration.js';
import { type Rule, type Rules, refuse, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import type { BreakerSettings, CircuitBreakerOptions } from './policy/breaker.js';
import {
  defaultExceptions,
  type ExceptionRoutes,
  type ExceptionSettings,
  exceptionsRule,
} from './policy/exceptions.js';
import {
  defaultStatuses,
  type StatusRoutes,
  type StatusSettings,
  statusesRule,
} from './policy/statuses.js';
import type { HTTPCookieJar } from './request/cookies.js';
import {
  type HeaderChanges,
  type HTTPHeaders,
  headerNameRule,
  headersRule,
  headerValueRule,
  TOKEN,
} from './request/headers.js';
import { absoluteUrlRule, type ParsedUrl } from './request/url.js';
import type { ConnectionSettings, HTTPDispatcher } from './transport/connection-pool.js';
import { proxyRule } from './transport/proxy.js';
import { type HTTPTlsOptions, httpTlsRule } from './transport/tls.js';

export interface HTTPRetryOptions {
  /** The attempts after the first. Default: 2. */
  retries?: number | undefined;
  /**
   * The delay before each retry. Default: 200 ms, doubling up to 10 s, and shortened at random by
   * up to half.
   */
  backoff?: Backoff | undefined;
  /** A longer `Retry-After` is shortened to this. Default: 60 s. */
  maxRetryAfter?: Duration | undefined;
  /**
   * The methods that are safe to repeat. Any other method is retried only if the request was never
   * sent or has an `Idempotency-Key`. Default: GET, HEAD, PUT, DELETE, OPTIONS, TRACE and QUERY.
   */
  methods?: readonly string[] | undefined;
}

export interface RedirectOptions {
  /** The most redirects that one attempt follows. One more is an error. Default: 20. */
  max?: number | undefined;
}

export interface HTTPSessionOptions {
  /** Paths are appended to this URL, with or without a leading slash. Default: none. */
  baseUrl?: string | URL | undefined;
  /** Merged by name. With a `baseUrl`, they are sent only to its origin. Default: none. */
  headers?: HTTPHeaders | undefined;
  /** Names the session and middleware headers that other origins may receive. Default: none. */
  crossOriginHeaders?: readonly string[] | undefined;
  /** Sent to every origin. A function runs once per call. Default: `'plinthkit'`. */
  userAgent?: string | (() => string) | undefined;
  /** Limits each attempt, including middleware, redirects and the body. Default: 30 s. */
  timeout?: Duration | undefined;
  /** Limits a whole call, with all of its attempts and delays. Default: none. */
  deadline?: Duration | false | undefined;
  /** How often, how soon and for which methods a call is retried. Default: 2 retries. */
  retry?: HTTPRetryOptions | undefined;
  /**
   * Which statuses pass, raise or are retried. Default: statuses below 400 pass; 408, 429, 500,
   * 502, 503 and 504 are retried; the rest raise.
   */
  statuses?: StatusRoutes | undefined;
  /** Which other failures are retried. Default: timeouts, network errors and overload. */
  exceptions?: ExceptionRoutes | undefined;
  /** With `false`, a redirect is routed like any other status. Default: up to 20 are followed. */
  redirects?: RedirectOptions | false | undefined;
  /** Limits a buffered body, in bytes after decompression. Default: 64 MiB. */
  maxResponseSize?: number | undefined;
  /** `false` leaves a body as it was sent, and asks for no compression. Default: `true`. */
  decompress?: boolean | undefined;
  /** Stops calling an origin that keeps failing. Setting it starts new circuits. Default: off. */
  circuitBreaker?: CircuitBreakerOptions | false | undefined;
  /**
   * The most requests in flight, over all origins. Setting it starts a separate count. Default: no
   * limit.
   */
  concurrency?: number | false | undefined;
  /** The most requests that wait for `concurrency`. More are refused at once. Default: 100,000. */
  maxQueued?: number | undefined;
  /** A jar such as tough-cookie's `CookieJar`, used on every redirect too. Default: `false`. */
  cookies?: HTTPCookieJar | false | undefined;
  /** Merged field by field. Default: Node's authorities, and no client certificate. */
  tls?: HTTPTlsOptions | false | undefined;
  /** The URL of a proxy for every request, with any `user:password@`. Default: `false`. */
  proxy?: string | URL | false | undefined;
  /** A Unix socket that takes every request, whatever its host. Default: `false`. */
  socketPath?: string | false | undefined;
  /** For opening a connection, with its name lookup, tunnel and TLS handshake. Default: 10 s. */
  connectTimeout?: Duration | undefined;
  /**
   * Uses `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`, unless `proxy`, `socketPath` or `dispatcher`
   * is set. Default: `false`.
   */
  proxyFromEnv?: boolean | undefined;
  /** An undici dispatcher, which is never closed. Default: `false`, the session's own pool. */
  dispatcher?: HTTPDispatcher | false | undefined;
  /** Receives warnings, such as those about retried failures. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface RetrySettings {
  readonly retries: number;
  readonly backoff: Backoff;
  readonly maxRetryAfter: number;
  readonly methods: readonly string[];
}

export interface HTTPSettings extends ConnectionSettings {
  readonly baseUrl: ParsedUrl | undefined;
  readonly headers: HeaderChanges;
  readonly crossOriginHeaders: readonly string[];
  readonly userAgent: string | (() => string);
  readonly timeout: number;
  readonly deadline: number | false;
  readonly retry: RetrySettings;
  readonly statuses: StatusSettings;
  readonly exceptions: ExceptionSettings;
  readonly redirects: { readonly max: number } | false;
  readonly maxResponseSize: number;
  readonly decompress: boolean;
  readonly circuitBreaker: BreakerSettings | false;
  readonly concurrency: number | false;
  readonly maxQueued: number;
  readonly cookies: HTTPCookieJar | false;
  readonly proxyFromEnv: boolean;
  readonly dispatcher: HTTPDispatcher | false;
  readonly logger: WarningLogger | undefined;
}

const defaultRedirects = { max: 20 };

export const httpDefaults: HTTPSettings = {
  baseUrl: undefined,
  headers: {},
  crossOriginHeaders: [],
  userAgent: 'plinthkit',
  timeout: 30_000,
  deadline: false,
  retry: {
    retries: 2,
    backoff: exponentialDelay(200, 2, { max: '10s', jitter: 0.5 }),
    maxRetryAfter: 60_000,
    methods: ['GET', 'HEAD', 'PUT', 'DELETE', 'OPTIONS', 'TRACE', 'QUERY'],
  },
  statuses: defaultStatuses,
  exceptions: defaultExceptions,
  redirects: defaultRedirects,
  maxResponseSize: 64 * 1024 * 1024,
  decompress: true,
  circuitBreaker: false,
  concurrency: false,
  maxQueued: 100_000,
  cookies: false,
  tls: false,
  proxy: false,
  socketPath: false,
  connectTimeout: 10_000,
  proxyFromEnv: false,
  dispatcher: false,
  logger: undefined,
};

export const methodRule: Rule<string> = (given, option) => {
  const method = typeof given === 'string' && TOKEN.test(given) && given.toUpperCase();
  return method && method !== 'CONNECT'
    ? method
    : refuse(option, 'an HTTP method other than CONNECT', given);
};

const userAgentRule: Rule<HTTPSettings['userAgent']> = (given, option) =>
  typeof given === 'function'
    ? () => headerValueRule(given(), option)
    : headerValueRule(given, option);

export const httpRules: Rules<HTTPSettings> = {
  baseUrl: rule.optional(absoluteUrlRule),
  headers: headersRule,
  crossOriginHeaders: rule.list(headerNameRule),
  userAgent: userAgentRule,
  timeout: rule.duration(),
  deadline: rule.orFalse(rule.duration()),
  retry: rule.group<RetrySettings>(
    {
      retries: rule.integer(),
      backoff: backoffRule,
      maxRetryAfter: rule.duration({ min: 0 }),
      methods: rule.list(methodRule),
    },
    httpDefaults.retry,
  ),
  statuses: statusesRule,
  exceptions: exceptionsRule,
  redirects: rule.orFalse(rule.group({ max: rule.integer() }, defaultRedirects)),
  maxResponseSize: rule.integer({ max: constants.MAX_LENGTH }),
  decompress: rule.boolean,
  circuitBreaker: rule.orFalse(
    rule.group<BreakerSettings>(
      { failures: rule.integer({ min: 1 }), resetAfter: rule.duration() },
      { failures: 5, resetAfter: 30_000 },
    ),
  ),
  concurrency: rule.orFalse(rule.integer({ min: 1 })),
  maxQueued: rule.integer(),
  cookies: rule.orFalse(
    rule.withMethods<HTTPCookieJar>('a cookie jar', 'getCookieString', 'setCookie'),
  ),
  tls: rule.orFalse(httpTlsRule),
  proxy: rule.orFalse(proxyRule),
  socketPath: rule.orFalse(rule.text),
  connectTimeout: rule.duration(),
  proxyFromEnv: rule.boolean,
  dispatcher: rule.orFalse(rule.withMethods<HTTPDispatcher>('an undici dispatcher', 'dispatch')),
  logger: loggerRule,
};
