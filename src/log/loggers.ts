import type { Logger } from 'pino';
import { currentContext } from '../core/context.js';
import { mergeSettings, refuse } from '../core/options.js';
import { writeLine } from './output.js';
import { redactingPino } from './redacting-pino.js';
import { Redactor } from './redactor.js';
import {
  defaults,
  LEVELS,
  type LoggingOptions,
  type LogLevel,
  levelFromEnvironment,
  rules,
} from './settings.js';

let settings = defaults;
let applicationRoot: Logger | undefined;
let kitRoot: Logger | undefined;
const named = new Map<string, Logger>();

/**
 * The pino logger of that name, the same one at every call. `shop.orders` follows the level of
 * `shop` until it is given its own. Without a name, it is the root that all of them follow.
 */
export function getLogger(name?: string): Logger {
  if (name === undefined) return root();
  let logger = named.get(name);
  if (logger) return logger;
  if (typeof name !== 'string' || name.split('.').includes('')) {
    refuse('name', "a dotted name such as 'shop.orders'", name);
  }
  // A real child of the parent would write `name` twice, so only the level comes from there.
  logger = root().child({ name });
  const dot = name.lastIndexOf('.');
  if (dot > 0) Object.setPrototypeOf(logger, getLogger(name.slice(0, dot)));
  named.set(name, logger);
  return logger;
}

/** Changes logging for the whole process, also for the loggers that exist already. */
export function configureLogging(options: LoggingOptions): void {
  settings = mergeSettings(rules, settings, options);
  for (const logger of [applicationRoot, kitRoot]) {
    if (logger && options?.level) logger.level = options.level;
  }
}

export function newRedactor(): Redactor {
  return new Redactor(settings.redact);
}

/** Where the kit's own warnings go by default. */
export function kitLogger(): Logger {
  if (kitRoot) return kitRoot;
  const level = settings.level ?? levelFromEnvironment();
  kitRoot = redactingPino(
    { level: level ?? 'info' },
    (line) => writeLine(line, 'stderr', settings.format),
    newRedactor,
  );
  if (level === undefined) {
    const message = `LOG_LEVEL is not one of ${LEVELS.join(', ')}; logging at info`;
    kitRoot.warn({ name: 'plinthkit.log' }, message);
  }
  return kitRoot;
}

function root(): Logger {
  applicationRoot ??= redactingPino(
    { level: startingLevel(), mixin: () => ({ requestId: currentContext().requestId }) },
    (line) => writeLine(line, settings.destination, settings.format),
    newRedactor,
  );
  return applicationRoot;
}

/** A bad `LOG_LEVEL` must not stop a service. Creating the kit's logger reports it, once. */
function startingLevel(): LogLevel {
  return settings.level ?? levelFromEnvironment() ?? (kitLogger().level as LogLevel);
}
