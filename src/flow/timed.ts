import type { AnyMethod } from '../core/decorator.js';
import type { Duration } from '../core/duration.js';
import { rule } from '../core/options.js';
import { getLogger } from '../log/loggers.js';
import { startTimer } from '../log/timer.js';
import {
  type CallLogOptions,
  type CallLogSettings,
  callLogRules,
  callName,
  tryToLog,
} from './call-log.js';
import { observe, type Wrapper, wrapper } from './wrapper.js';

export interface TimedOptions extends CallLogOptions {
  /** A call that takes this long is logged at level `warn` or higher. Default: none. */
  warnAfter?: Duration | undefined;
}

interface Settings extends CallLogSettings {
  readonly warnAfter?: number;
}

/**
 * Logs the `duration` of each call in milliseconds, and whether it was `ok`. Write `@timed()` on a
 * method, or `timed.wrap(fn)`.
 */
export const timed: Wrapper<TimedOptions> = wrapper<TimedOptions, Settings>(
  'timed',
  { ...callLogRules, warnAfter: rule.optional(rule.duration({ min: 0 })) },
  { level: 'info' },
  withTimer,
);

function withTimer(fn: AnyMethod, settings: Settings): AnyMethod {
  const name = callName(fn, settings);
  const { logger, level, warnAfter } = settings;
  return function (this: unknown, ...args: unknown[]) {
    const timer = startTimer(logger ?? getLogger(), `${name} ended`, { level, warnAfter });
    return observe(
      () => fn.apply(this, args),
      ({ ok }) => tryToLog(() => timer.stop({ call: { name }, ok })),
    );
  };
}
