export type { AnyMethodDecorator } from '../core/decorator.js';
export type { Duration } from '../core/duration.js';
export { KitError, OptionError } from '../core/errors.js';
export { APIError, type APIErrorJSON, type APIErrorOptions, APIErrorSchema } from './api-error.js';
export { type DescribeOptions, describeError, errorDescriber } from './describe.js';
export type { ErrorDescription, ErrorIssue, ErrorRule, RuleResult } from './description.js';
export { type FailedCall, failedCalls } from './failed-calls.js';
export { type FormatStackOptions, formatStack } from './format-stack.js';
export type { FailureLogger } from './log-errors.js';
export { type LogErrorsOptions, logErrors } from './log-errors.js';
export { type JSONValue, type SafeSerializeOptions, safeSerialize } from './safe-serialize.js';
export {
  BadRequestError,
  ConflictError,
  ForbiddenError,
  NotFoundError,
  type StatusErrorOptions,
  TooManyRequestsError,
  type TooManyRequestsOptions,
  UnauthorizedError,
  UnprocessableError,
} from './status-errors.js';
