import { OptionError } from '../core/errors.js';
import { mergeSettings, refuse } from '../core/options.js';
import { LogFile } from './file/log-file.js';
import { type KitLogger, LEVELS, type LogLevel, levelFromEnvironment } from './levels.js';
import { writeLine } from './output.js';
import { redactingPino } from './redacting-pino.js';
import { Redactor } from './redactor.js';
import { rateAt } from './sampling.js';
import { defaults, type LoggingOptions, rules } from './settings.js';

let settings = defaults;
let file: LogFile | undefined;
let applicationRoot: KitLogger | undefined;
let kitRoot: KitLogger | undefined;
const named = new Map<string, KitLogger>();

/**
 * The pino logger of that name, the same one at every call. `shop.orders` follows the level of
 * `shop` until it is given its own. Without a name, it is the root that all of them follow.
 */
export function getLogger(name?: string): KitLogger {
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

/**
 * Changes logging for the whole process, also for the loggers that exist already. If it throws,
 * nothing has changed.
 */
export function configureLogging(options: LoggingOptions): void {
  const next = mergeSettings(rules, settings, options);
  if (!next.destination && !next.file) {
    throw new OptionError('destination', "false needs a file; to log nothing, use level 'silent'");
  }
  if (next.file !== settings.file) {
    const opened = next.file ? new LogFile(next.file, reportFileFailure) : undefined;
    file?.close();
    file = opened;
  }
  settings = next;
  for (const logger of [applicationRoot, kitRoot]) {
    if (logger && options?.level) logger.level = options.level;
  }
}

/** `moreNames` are normalised already. */
export function newRedactor(moreNames?: readonly string[]): Redactor {
  return new Redactor(moreNames ? [...settings.redact, ...moreNames] : settings.redact);
}

/** Where the kit's own warnings go by default. */
export function kitLogger(): KitLogger {
  if (kitRoot) return kitRoot;
  const level = settings.level ?? levelFromEnvironment();
  kitRoot = redactingPino({
    level: level ?? 'info',
    write: (line) => writeLine(line, 'stderr', settings.format),
    newRedactor,
    sampleRate: () => undefined,
  });
  if (level === undefined) {
    const message = `LOG_LEVEL is not one of ${LEVELS.join(', ')}; logging at info`;
    kitRoot.warn({ name: 'plinthkit.log' }, message);
  }
  return kitRoot;
}

function root(): KitLogger {
  applicationRoot ??= redactingPino({
    level: startingLevel(),
    write: deliver,
    newRedactor,
    sampleRate: (level) => rateAt(settings.sampling, level),
  });
  return applicationRoot;
}

/** The file comes first, since a user's destination may throw. Stderr stands in for a failing one. */
function deliver(line: string): void {
  const inFile = file?.write(line);
  const { destination, format } = settings;
  if (destination) writeLine(line, destination, format);
  else if (!inFile) writeLine(line, 'stderr', format);
}

function reportFileFailure(fields: object, message: string): void {
  kitLogger().error({ name: 'plinthkit.log', ...fields }, message);
}

/** A bad `LOG_LEVEL` must not stop a service. Creating the kit's logger reports it, once. */
function startingLevel(): LogLevel {
  return settings.level ?? levelFromEnvironment() ?? (kitLogger().level as LogLevel);
}
