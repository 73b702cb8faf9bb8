import { currentContext, withContext } from '../core/context.js';
import type { Duration } from '../core/duration.js';
import { isError } from '../core/errors.js';
import { isRecord, mergeSettings, type Rules, rule } from '../core/options.js';
import { now } from '../core/waiting.js';
import { LEVEL_VALUES, LINE_LEVELS, type LineLevel } from './levels.js';

type LogMethod = (fields: object, message: string) => void;

export interface LogTimerOptions {
  /** Default: `info`. */
  level?: LineLevel | undefined;
  /** Fields to add to the line. Default: none. */
  fields?: object | undefined;
  /** From this duration on, the line is at least a warning. Default: never. */
  warnAfter?: Duration | undefined;
}

export interface LogTimer extends Disposable {
  /** Milliseconds since the start, or until the stop. */
  readonly elapsed: number;
  /**
   * Logs the duration in milliseconds, and returns it. You can pass more fields or a caught error.
   * Only the first call logs.
   */
  stop(fields?: unknown): number;
}

interface Settings {
  level: LineLevel;
  fields: object;
  warnAfter: number;
}

const defaults: Settings = { level: 'info', fields: {}, warnAfter: Infinity };
const fieldsRule = rule.check<object>('an object of fields', isRecord);
const rules: Rules<Settings> = {
  level: rule.oneOf(...LINE_LEVELS),
  fields: (given, option) => ({ ...fieldsRule(given, option) }),
  warnAfter: rule.duration({ min: 0 }),
};

/**
 * Starts a timer. It logs `message` with the `duration` in milliseconds, when you call `stop()` or
 * at the end of a `using` block.
 *
 * @example
 * ```ts
 * import { getLogger, startTimer } from 'plinthkit/log';
 *
 * const timer = startTimer(getLogger('shop'), 'report exported', { warnAfter: '2s' });
 * await exportReport();
 * timer.stop({ count: 12 });
 * ```
 * @throws `OptionError` for a bad option, or a logger that lacks the method for the level.
 */
export function startTimer(
  logger: { info: LogMethod; warn: LogMethod },
  message: string,
  options?: LogTimerOptions,
): LogTimer {
  const { level, fields, warnAfter } = mergeSettings(rules, defaults, options);
  const loggerRule = rule.withMethods<Record<LineLevel, LogMethod>>;
  const log = loggerRule(`a logger with ${level}() and warn()`, level, 'warn')(logger, 'logger');
  rule.text(message, 'message');
  // An event's listener may stop the timer from the context of another request.
  const { requestId } = currentContext();
  const started = now();
  let duration: number | undefined;

  const elapsed = () => duration ?? Math.round((now() - started) * 1000) / 1000;
  const stop = (more?: unknown) => {
    if (duration !== undefined) return duration;
    duration = elapsed();
    const raised = duration >= warnAfter && LEVEL_VALUES[level] < LEVEL_VALUES.warn;
    const given = {
      ...fields,
      ...(typeof more === 'object' && !isError(more) ? more : more !== undefined && { err: more }),
    };
    const line = { ...given, ...('duration' in given && { _duration: given.duration }), duration };
    withContext({ requestId }, () => log[raised ? 'warn' : level](line, message));
    return duration;
  };
  return {
    get elapsed() {
      return elapsed();
    },
    stop,
    [Symbol.dispose]: () => void stop(),
  };
}
