export type { Backoff, ExponentialDelayOptions } from '../core/backoff.js';
export { additiveDelay, exponentialDelay, plainDelay } from '../core/backoff.js';
export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export type { CloseOptions } from '../core/lifecycle.js';
export type { HTTPContext, HTTPMiddleware } from './call/middleware.js';
export type { HTTPErrorCode, RequestLine } from './errors.js';
export {
  HTTPCircuitOpenError,
  HTTPError,
  HTTPNetworkError,
  HTTPOverloadError,
  HTTPRedirectError,
  HTTPResponseError,
  HTTPStatusError,
  HTTPTimeoutError,
} from './errors.js';
export type {
  HTTPAttemptEvent,
  HTTPAttemptStart,
  HTTPCallEvent,
  HTTPCircuitOpenEvent,
  HTTPRetryEvent,
} from './events.js';
export { HTTPSession } from './http-session.js';
export type { CircuitBreakerOptions } from './policy/breaker.js';
export type { ExceptionMatcher, ExceptionRoutes } from './policy/exceptions.js';
export type { Route } from './policy/routes.js';
export type { StatusMatcher, StatusRoutes } from './policy/statuses.js';
export type { HTTPBody } from './request/body.js';
export type { HTTPCookieJar } from './request/cookies.js';
export type { HTTPHeaders } from './request/headers.js';
export type { HTTPParams } from './request/params.js';
export type { HTTPFields } from './request/query.js';
export type { HTTPRequestOptions } from './request/request.js';
export { HTTPResponse } from './response/response.js';
export type { HTTPProgress, HTTPStream, HTTPStreamOptions, Streamed } from './response/stream.js';
export type { HTTPRetryOptions, HTTPSessionOptions, RedirectOptions } from './settings.js';
export type { HTTPDispatcher } from './transport/connection-pool.js';
export type { HTTPTlsOptions } from './transport/tls.js';
