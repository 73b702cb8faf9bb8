import { type Rules, rule } from '../core/options.js';
import { normalizeName } from './secrets.js';

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export type LogLevel = (typeof LEVELS)[number];

/** Takes one finished line at a time. A Node stream or a `pino.destination()` fits. */
export interface LogDestination {
  write(line: string): unknown;
}

export interface LoggingOptions {
  /** The least level that is written. Default: `LOG_LEVEL` from the environment, or `info`. */
  level?: LogLevel;
  /** Default: `auto`, which is `pretty` on a terminal and `json` anywhere else. */
  format?: 'auto' | 'json' | 'pretty';
  /**
   * Where `getLogger` writes. Default: `stdout`. Flushing your own destination at exit is up to
   * you. The kit's own warnings stay on stderr.
   */
  destination?: 'stdout' | 'stderr' | LogDestination;
  /** Field names to redact besides the built-in ones, at any depth and in any spelling. */
  redact?: readonly string[];
}

export type LoggingSettings = Required<Omit<LoggingOptions, 'level'>> & {
  level: LogLevel | undefined;
};

export const defaults: LoggingSettings = {
  level: undefined,
  format: 'auto',
  destination: 'stdout',
  redact: [],
};

export const rules: Rules<LoggingSettings> = {
  level: rule.optional(rule.oneOf(...LEVELS)),
  format: rule.oneOf('auto', 'json', 'pretty'),
  destination: rule.check(
    'stdout, stderr or an object with write()',
    (given) =>
      given === 'stdout' ||
      given === 'stderr' ||
      typeof (given as LogDestination | null)?.write === 'function',
  ),
  redact: rule.list((given, option) => normalizeName(rule.text(given, option))),
};

const ALIASES = new Map<string, LogLevel>([
  ['', 'info'],
  ['warning', 'warn'],
  ['critical', 'fatal'],
  ['off', 'silent'],
]);

/** `undefined` if `LOG_LEVEL` is set to something that is not a level. */
export function levelFromEnvironment(): LogLevel | undefined {
  const name = (process.env.LOG_LEVEL ?? '').trim().toLowerCase();
  return ALIASES.get(name) ?? LEVELS.find((level) => level === name);
}
