export type { Backoff, ExponentialDelayOptions } from '../core/backoff.js';
export { additiveDelay, exponentialDelay, plainDelay } from '../core/backoff.js';
export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export type { HTTPBody } from './body.js';
export type { CircuitBreakerOptions } from './breaker.js';
export type { HTTPDispatcher } from './connections.js';
export type { HTTPCookieJar } from './cookies.js';
export {
  HTTPCircuitOpenError,
  HTTPError,
  HTTPNetworkError,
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
export type { ExceptionRoutes } from './exceptions.js';
export type { HTTPHeaders } from './headers.js';
export { HTTPSession } from './http-session.js';
export type { HTTPContext, HTTPMiddleware } from './middleware.js';
export type { HTTPFields } from './query.js';
export type { HTTPRequestOptions } from './request.js';
export { HTTPResponse } from './response.js';
export type { HTTPRetryOptions, HTTPSessionOptions } from './settings.js';
export type { StatusRoutes } from './statuses.js';
export type { HTTPProgress, HTTPStream, HTTPStreamOptions } from './stream.js';
