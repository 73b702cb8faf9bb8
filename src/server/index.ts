export type { Duration } from '../core/duration.js';
export { ClosedError, KitError, OptionError } from '../core/errors.js';
export type { ServerRequestEvent, ServerRequestStart } from '../core/events.js';
export type { ExpressApp } from './adapters/express.js';
export { installExpress } from './adapters/express.js';
export type { FastifyApp } from './adapters/fastify.js';
export { installFastify } from './adapters/fastify.js';
export type { HonoApp } from './adapters/hono.js';
export { installHono } from './adapters/hono.js';
export type { NestApp } from './adapters/nest.js';
export { installNest } from './adapters/nest.js';
export { type PaginatedEnvelope, paginated, type SuccessEnvelope, success } from './envelopes.js';
export type { ErrorEnvelope, ErrorFormatter, FailedRequest, ProblemDetails } from './error-body.js';
export { ErrorEnvelopeSchema, ProblemDetailsSchema } from './error-schemas.js';
export { type InvalidHandler, onInvalid, type RouteMiddleware } from './on-invalid.js';
export { type Pagination, type PaginationOptions, pagination } from './pagination.js';
export type { PublicError } from './public-error.js';
export {
  type HealthCheck,
  Readiness,
  type ReadinessOptions,
  type ReadinessReport,
} from './readiness.js';
export type { InstallOptions, RequestLogger } from './settings.js';
export { GracefulShutdown, type ShutdownReport } from './shutdown/graceful-shutdown.js';
export type { ShutdownHook, ShutdownHookResult } from './shutdown/hooks.js';
export type { ShutdownHookOptions, ShutdownOptions } from './shutdown/settings.js';
