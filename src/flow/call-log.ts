import { type Rules, rule } from '../core/options.js';
import { LINE_LEVELS, type LineLevel } from '../log/levels.js';
import { warnings } from './warnings.js';

export type LogMethod = (fields: object, message: string) => void;

/** Any pino logger fits. */
export interface CallLogger {
  info: LogMethod;
  warn: LogMethod;
  isLevelEnabled?(level: string): boolean;
}

export interface CallLogOptions {
  /** Names the call in the log. Default: the name of the function or method. */
  name?: string | undefined;
  /** Default: `getLogger()`. */
  logger?: CallLogger | undefined;
  /** Default: `'info'`. */
  level?: LineLevel | undefined;
}

export interface CallLogSettings extends CallLogOptions {
  readonly level: LineLevel;
}

export const callLogRules: Rules<CallLogSettings> = {
  name: rule.optional(rule.text),
  logger: rule.optional(rule.withMethods<CallLogger>('a pino logger', 'info', 'warn')),
  level: rule.oneOf(...LINE_LEVELS),
};

/** Refuses a logger that lacks the level, and gives the name to log. */
export function callName(fn: { name: string }, { name, logger, level }: CallLogSettings): string {
  if (logger) rule.withMethods(`a logger with ${level}()`, level)(logger, 'logger');
  return name ?? (fn.name || 'anonymous');
}

/** A failure to log must not change how the call ends. */
export function tryToLog(log: () => unknown): void {
  try {
    log();
  } catch (err) {
    warnings.warn(undefined, 'A call could not be logged', { err });
  }
}
