import { perRelease } from '../core/copies.js';
import { OptionError } from '../core/errors.js';
import { mergeSettings, refuse } from '../core/options.js';
import { LogFile } from './file/log-file.js';
import { type KitLogger, LEVELS, type LogLevel, levelFromEnvironment } from './levels.js';
import { writeLine } from './output.js';
import { namedChild, redactingPino } from './redacting-pino.js';
import { Redactor } from './redactor.js';
import { rateAt } from './sampling.js';
import { SecretNames } from './secret-names.js';
import { defaults, type LoggingOptions, type LoggingSettings, rules } from './settings.js';

interface Logging {
  settings: LoggingSettings;
  file?: LogFile | undefined;
  applicationRoot?: KitLogger;
  kitRoot?: KitLogger;
  readonly named: Map<string, KitLogger>;
  readonly kitNamed: Map<string, KitLogger>;
}

/** What pino's own `redact` takes, such as `user.iban` or `*.iban`. */
const PINO_PATH = /[.*[]/;

const logging = perRelease(
  'log',
  (): Logging => ({ settings: defaults, named: new Map(), kitNamed: new Map() }),
);

/**
 * Returns a pino logger that redacts secrets, adds the current request id and writes synchronously.
 * A name always gives the same logger. `shop.orders` follows the level of `shop` until you set its
 * own level. Without a name, you get the root logger.
 *
 * @example
 * ```ts
 * import { getLogger } from 'plinthkit/log';
 *
 * const log = getLogger('shop.orders');
 * log.info({ orderId: 7, token: 'tok_1' }, 'order paid'); // "token":"[redacted]"
 * ```
 * @throws `OptionError` if the name is empty or has an empty part, as in `shop..orders`.
 */
export function getLogger(name?: string): KitLogger {
  if (name === undefined) return root();
  let logger = logging.named.get(name);
  if (logger) return logger;
  if (typeof name !== 'string' || name.split('.').includes('')) {
    refuse('name', "a dotted name such as 'shop.orders'", name);
  }
  // A real child of the parent would write `name` twice, so only the level comes from there.
  logger = namedChild(root(), name);
  const dot = name.lastIndexOf('.');
  if (dot > 0) Object.setPrototypeOf(logger, getLogger(name.slice(0, dot)));
  logging.named.set(name, logger);
  return logger;
}

/**
 * Changes logging for the whole process, including loggers that already exist. Options that you
 * leave out keep their values. If it throws, nothing has changed.
 *
 * @example
 * ```ts
 * import { configureLogging } from 'plinthkit/log';
 *
 * configureLogging({ level: 'debug', redact: ['iban'], file: 'logs/app.log' });
 * ```
 * @throws `OptionError` for a bad option.
 * @throws `KitError` with `LOG_FILE_UNAVAILABLE` if the file cannot be opened.
 */
export function configureLogging(options: LoggingOptions): void {
  const next = mergeSettings(rules, logging.settings, options);
  if (!next.destination && !next.file) {
    throw new OptionError('destination', "false needs a file; to log nothing, use level 'silent'");
  }
  if (next.file !== logging.settings.file) {
    const opened = next.file ? new LogFile(next.file, reportFileFailure) : undefined;
    logging.file?.close();
    logging.file = opened;
  }
  logging.settings = next;
  for (const logger of [logging.applicationRoot, logging.kitRoot]) {
    if (logger && options?.level) logger.level = options.level;
  }
  const paths = options?.redact?.filter((name) => PINO_PATH.test(name)) ?? [];
  if (paths.length > 0) {
    const message = "redact takes names, not paths: 'iban' hides that field at any depth";
    kitLogger().warn({ paths }, message);
  }
}

/** `moreNames` are normalised already. */
export function newRedactor(moreNames?: readonly string[]): Redactor {
  const names = SecretNames.builtIn.with(logging.settings.redact);
  return new Redactor(moreNames ? names.with(moreNames) : names);
}

/** Where the kit's own warnings go by default. */
export function kitLogger(name = 'plinthkit.log'): KitLogger {
  const logger = logging.kitNamed.get(name) ?? namedChild(kitRoot(), name);
  logging.kitNamed.set(name, logger);
  return logger;
}

function kitRoot(): KitLogger {
  if (logging.kitRoot) return logging.kitRoot;
  const level = logging.settings.level ?? levelFromEnvironment();
  logging.kitRoot = redactingPino({
    level: level ?? 'info',
    write: (line) => writeLine(line, 'stderr', logging.settings.format),
    newRedactor,
    sampleRate: () => undefined,
  });
  if (level === undefined) {
    kitLogger().warn(`LOG_LEVEL is not one of ${LEVELS.join(', ')}; logging at info`);
  }
  return logging.kitRoot;
}

function root(): KitLogger {
  logging.applicationRoot ??= redactingPino({
    level: startingLevel(),
    write: deliver,
    newRedactor,
    sampleRate: (level) => rateAt(logging.settings.sampling, level),
  });
  return logging.applicationRoot;
}

/** The file comes first, since a user's destination may throw. Stderr stands in for a failing one. */
function deliver(line: string): void {
  const inFile = logging.file?.write(line);
  const { destination, format } = logging.settings;
  if (destination) writeLine(line, destination, format);
  else if (!inFile) writeLine(line, 'stderr', format);
}

function reportFileFailure(fields: object, message: string): void {
  kitLogger().error(fields, message);
}

/** A bad `LOG_LEVEL` must not stop a service. Creating the kit's logger reports it, once. */
function startingLevel(): LogLevel {
  return logging.settings.level ?? levelFromEnvironment() ?? (kitRoot().level as LogLevel);
}
