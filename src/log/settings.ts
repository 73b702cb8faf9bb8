import { type Rules, rule } from '../core/options.js';
import { type FileSettings, fileRule, type LogFileOptions } from './file/settings.js';
import { LEVELS, type LogLevel } from './levels.js';
import { type Sampling, type SamplingOptions, samplingRule } from './sampling.js';
import { normalizeName } from './secret-names.js';

/** Takes one finished line at a time. A Node stream or a `pino.destination()` fits. */
export interface LogDestination {
  write(line: string): unknown;
}

export interface LoggingOptions {
  /** The lowest level that is written. Default: `LOG_LEVEL` from the environment, or `info`. */
  level?: LogLevel | undefined;
  /** Default: `auto`, which is `pretty` on a terminal and `json` anywhere else. */
  format?: 'auto' | 'json' | 'pretty' | undefined;
  /**
   * Where `getLogger` writes. Default: `stdout`. Flushing your own destination at exit is up to
   * you. `false` leaves only the `file`. The kit's own warnings stay on stderr.
   */
  destination?: 'stdout' | 'stderr' | LogDestination | false | undefined;
  /** A file that gets every line too, always as JSON. It is opened at once. Default: none. */
  file?: string | LogFileOptions | false | undefined;
  /** Keeps only a share of the lines. Default: all are kept. */
  sampling?: SamplingOptions | false | undefined;
  /**
   * Names to redact besides the built-in ones: at any depth, in any spelling, and inside text. The
   * list replaces any that you set earlier. Default: none.
   */
  redact?: readonly string[] | undefined;
}

export type LoggingSettings = Required<Omit<LoggingOptions, 'level' | 'file' | 'sampling'>> & {
  level: LogLevel | undefined;
  file: FileSettings | false;
  sampling: Sampling | false;
};

export const defaults: LoggingSettings = {
  level: undefined,
  format: 'auto',
  destination: 'stdout',
  file: false,
  sampling: false,
  redact: [],
};

export const rules: Rules<LoggingSettings> = {
  level: rule.optional(rule.oneOf(...LEVELS)),
  format: rule.oneOf('auto', 'json', 'pretty'),
  destination: rule.check(
    'stdout, stderr, an object with write(), or false',
    (given) =>
      given === false ||
      given === 'stdout' ||
      given === 'stderr' ||
      typeof (given as LogDestination | null)?.write === 'function',
  ),
  file: rule.orFalse(fileRule),
  sampling: rule.orFalse(samplingRule),
  redact: rule.list((given, option) => normalizeName(rule.text(given, option))),
};
