import { rule } from '../core/options.js';

/** Where a client reports the failures that it absorbs. Any pino logger fits. */
export interface WarningLogger {
  warn(fields: object, message: string): void;
}

export const loggerRule = rule.optional(rule.withMethods<WarningLogger>('a pino logger', 'warn'));

/** Logs the failures that a client and its variants absorb, each kind at a limited rate. */
export class Warnings {
  readonly #name: string;

  /** `name` is the logger's, such as `plinthkit.cache`. */
  constructor(name: string) {
    this.#name = name;
  }

  /** `message` names the kind of failure, so keep what varies in `fields`. Errors go in `err`. */
  warn(logger: WarningLogger | undefined, message: string, fields: object = {}): void {
    if (logger) logger.warn(fields, message);
    else process.stderr.write(`${this.#name}: ${message}\n`);
  }
}
