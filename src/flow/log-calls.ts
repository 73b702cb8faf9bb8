import type { AnyMethod } from '../core/decorator.js';
import { type Rules, rule } from '../core/options.js';
import { getLogger, newRedactor } from '../log/loggers.js';
import { namedArguments, parameterNames } from '../log/named-arguments.js';
import { normalizeName } from '../log/secret-names.js';
import { startTimer } from '../log/timer.js';
import {
  type CallLogOptions,
  type CallLogSettings,
  callLogRules,
  callName,
  type LogMethod,
  tryToLog,
} from './call-log.js';
import { observe, type Wrapper, wrapper } from './wrapper.js';

export interface LogCallsOptions extends CallLogOptions {
  /** `false` leaves the arguments out. Default: true. */
  args?: boolean | undefined;
  /** Logs the result too. It is masked if the function's name looks secret. Default: false. */
  result?: boolean | undefined;
  /** Parameters and fields to mask, beyond those that the log masks already. Default: none. */
  redact?: readonly string[] | undefined;
}

interface Settings extends CallLogSettings {
  readonly args: boolean;
  readonly result: boolean;
  readonly redact: readonly string[];
}

const rules: Rules<Settings> = {
  ...callLogRules,
  args: rule.boolean,
  result: rule.boolean,
  redact: rule.list((given, option) => normalizeName(rule.text(given, option))),
};

/**
 * Logs each call with its redacted arguments, and then its outcome and `duration`. Write
 * `@logCalls()` on a method, or `logCalls.wrap(fn)`. Secrets are found by parameter name, so set
 * `args: false` in minified code.
 */
export const logCalls: Wrapper<LogCallsOptions> = wrapper<LogCallsOptions, Settings>(
  'logCalls',
  rules,
  { level: 'info', args: true, result: false, redact: [] },
  withCallLog,
);

function withCallLog(fn: AnyMethod, settings: Settings): AnyMethod {
  const name = callName(fn, settings);
  const parameters = parameterNames(fn);
  const { level } = settings;
  // Here and not only in the logger, since the user's own may not redact.
  const redacted = (field: string, value: unknown) =>
    newRedactor(settings.redact).field(field, value);

  return function (this: unknown, ...given: unknown[]) {
    const logger = settings.logger ?? getLogger();
    if (logger.isLevelEnabled?.(level) === false) return fn.apply(this, given);
    tryToLog(() => {
      const args = settings.args
        ? redacted('args', Object.fromEntries(namedArguments(given, parameters)))
        : undefined;
      const log = Reflect.get(logger, level) as LogMethod;
      log.call(logger, { call: { name, args } }, `${name} called`);
    });
    const timer = startTimer(logger, `${name} ended`, { level, fields: { call: { name } } });
    return observe(
      () => fn.apply(this, given),
      (end) =>
        tryToLog(() => {
          if (!end.ok) timer.stop({ ok: false, err: redacted('err', end.error) });
          else if (settings.result) timer.stop({ ok: true, result: redacted(name, end.value) });
          else timer.stop({ ok: true });
        }),
    );
  };
}
