export type { Logger } from 'pino';
export { KitError, OptionError } from '../core/errors.js';
export { configureLogging, getLogger } from './loggers.js';
export { currentRequestId, withRequestId } from './request-id.js';
export type { LogDestination, LoggingOptions, LogLevel } from './settings.js';
export type { WarningLogger } from './warnings.js';
