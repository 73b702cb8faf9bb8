import { types } from 'node:util';
import { currentContext, withContext } from '../core/context.js';
import { rule } from '../core/options.js';
import { ignore, now } from '../core/waiting.js';
import { kitLogger, newRedactor } from './loggers.js';
import { redactText } from './secrets.js';

const QUIET_PERIOD = 10_000;
const MAX_KINDS = 100;
/** Kinds past the limit share one entry, so neither memory nor output grows with them. */
const OVERFLOW = 'Further warnings of other kinds';

/** Where a client reports the failures that it absorbs. Any pino logger fits. */
export interface WarningLogger {
  warn(fields: object, message: string): void;
}

export const loggerRule = rule.optional(rule.withMethods<WarningLogger>('a pino logger', 'warn'));

interface Kind {
  quietUntil: number;
  suppressed: number;
  /** Reports the count if no later warning does. */
  summary: NodeJS.Timeout | undefined;
}

/** Logs the failures that a client and its variants absorb, each kind at a limited rate. */
export class Warnings {
  readonly #name: string;
  readonly #kindsByLogger = new WeakMap<object, Map<string, Kind>>();

  /** `name` is the logger's, such as `plinthkit.cache`. */
  constructor(name: string) {
    this.#name = name;
  }

  /** `message` names the kind of failure, so keep what varies in `fields`. Errors go in `err`. */
  warn(logger: WarningLogger | undefined, message: string, fields: object = {}): void {
    const [key, kind] = this.#kindOf(logger, message);
    const remaining = kind.quietUntil - now();
    if (remaining <= 0) {
      this.#report(logger, message, kind, fields, currentContext().requestId);
      return;
    }
    kind.suppressed++;
    // The count covers many requests, so it must not carry the id of the one that set the timer.
    kind.summary ??= withContext({ requestId: undefined }, () =>
      setTimeout(() => this.#report(logger, key, kind, {}), remaining).unref(),
    );
  }

  #kindOf(logger: WarningLogger | undefined, message: string): [key: string, kind: Kind] {
    const kinds = this.#kindsByLogger.get(logger ?? this) ?? new Map<string, Kind>();
    this.#kindsByLogger.set(logger ?? this, kinds);
    if (!kinds.has(message) && kinds.size >= MAX_KINDS) forgetIdle(kinds);
    const key = kinds.has(message) || kinds.size < MAX_KINDS ? message : OVERFLOW;
    const kind = kinds.get(key) ?? { quietUntil: 0, suppressed: 0, summary: undefined };
    kinds.set(key, kind);
    return [key, kind];
  }

  #report(
    logger: WarningLogger | undefined,
    message: string,
    kind: Kind,
    fields: object,
    requestId?: string,
  ): void {
    const { suppressed } = kind;
    clearTimeout(kind.summary);
    Object.assign(kind, { quietUntil: now() + QUIET_PERIOD, suppressed: 0, summary: undefined });
    const line = () => ({
      ...withoutSecrets(fields),
      ...(requestId !== undefined && { requestId }),
      ...(suppressed > 0 && { suppressed }),
    });
    const toStderr = () => attempt(() => kitLogger(this.#name).warn(line(), message), ignore);
    if (logger) attempt(() => logger.warn(line(), redactText(message)), toStderr);
    else toStderr();
  }
}

function forgetIdle(kinds: Map<string, Kind>): void {
  const time = now();
  for (const [key, kind] of kinds) {
    if (kind.quietUntil <= time && kind.suppressed === 0) kinds.delete(key);
  }
}

/** A user's logger may not redact. A field that holds no secret stays the same object. */
function withoutSecrets(fields: object): object {
  return Object.fromEntries(
    Object.keys(fields).map((name) => {
      const redactor = newRedactor();
      const copy = redactor.property(fields, name);
      return [name, redactor.withheld ? copy : Reflect.get(fields, name)];
    }),
  );
}

/** The failure being reported was absorbed, so a failure to report it must be too. */
function attempt(log: () => unknown, onFailure: () => void): void {
  try {
    const result = log();
    if (types.isPromise(result)) result.catch(onFailure);
  } catch {
    onFailure();
  }
}
