import { constants } from 'node:os';
import type { Duration } from '../../core/duration.js';
import { OptionError } from '../../core/errors.js';
import { mergeSettings, type Rules, rule } from '../../core/options.js';
import { loggerRule, type WarningLogger } from '../../log/warnings.js';

export interface ShutdownOptions {
  /**
   * The time limit for the delay and all hooks together. Default: 25 seconds, which fits in the 30
   * seconds that Kubernetes allows.
   */
  timeout?: Duration | undefined;
  /**
   * How long to keep serving before the first hook, so that a load balancer can notice that the
   * process is not ready. Default: 0.
   */
  delay?: Duration | undefined;
  /** The signals that start the shutdown. Default: SIGTERM and SIGINT. */
  signals?: readonly NodeJS.Signals[] | undefined;
  /** Gets warnings about hooks that fail or time out. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface ShutdownHookOptions {
  /** Default: all the time that is left, less up to 1 s for each hook still to come. */
  timeout?: Duration | undefined;
}

export interface ShutdownSettings {
  timeout: number;
  delay: number;
  signals: readonly NodeJS.Signals[];
  logger: WarningLogger | undefined;
}

const isCatchable = (given: unknown) =>
  typeof given === 'string' &&
  Object.hasOwn(constants.signals, given) &&
  !['SIGKILL', 'SIGSTOP'].includes(given);

const rules: Rules<ShutdownSettings> = {
  timeout: rule.duration(),
  delay: rule.duration({ min: 0 }),
  signals: rule.list(rule.check('a signal that can be caught, such as SIGTERM', isCatchable)),
  logger: loggerRule,
};

const defaults: ShutdownSettings = {
  timeout: 25_000,
  delay: 0,
  signals: ['SIGTERM', 'SIGINT'],
  logger: undefined,
};

export function shutdownSettings(options: unknown): ShutdownSettings {
  const settings = mergeSettings(rules, defaults, options);
  if (settings.delay < settings.timeout) return settings;
  throw new OptionError('delay', `must be shorter than the timeout of ${settings.timeout} ms`);
}

export function hookTimeout(options: unknown): number {
  const unlimited = { timeout: Number.POSITIVE_INFINITY };
  return mergeSettings({ timeout: rule.duration() }, unlimited, options).timeout;
}
