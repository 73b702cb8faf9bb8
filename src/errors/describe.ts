import { types } from 'node:util';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { ignore } from '../core/waiting.js';
import {
  contextRule,
  type ErrorDescription,
  type ErrorRule,
  headersRule,
  publicIssues,
  type RuleResult,
  statusRule,
} from './description.js';
import { formatStack, summarize } from './format-stack.js';
import { settingsOrDefaults, warn } from './guarded.js';
import { describeKnown } from './known/index.js';
import { outcomeOfStatus } from './outcomes.js';

export interface DescribeOptions {
  /** Adds `debug`, with the real message and stack. Default: false, whatever `NODE_ENV` is. */
  debug?: boolean | undefined;
  /**
   * Rules for your own errors. They run in order, before the kit's own, and the first result wins.
   * Default: none.
   */
  rules?: readonly ErrorRule[] | undefined;
}

const defaults = { debug: false, rules: [] as readonly ErrorRule[] };

type Settings = typeof defaults;

const optionRules: Rules<Settings> = {
  debug: rule.boolean,
  rules: rule.list(rule.function<ErrorRule>()),
};

const resultRules: Rules<RuleResult> = {
  status: rule.optional(statusRule),
  code: rule.optional(rule.text),
  message: rule.optional(rule.text),
  retryable: rule.optional(rule.boolean),
  context: rule.optional(contextRule),
  headers: rule.optional(headersRule),
  issues: (given, option) => publicIssues(rule.check('a list', Array.isArray)(given, option)),
};

/**
 * Turns any thrown value into a status, a code and a message that are safe to send to a caller. An
 * error that it does not know becomes a 500 `INTERNAL_ERROR` with a fixed message. It never throws.
 *
 * @example
 * ```ts
 * import { describeError, NotFoundError } from 'plinthkit/errors';
 *
 * describeError(new NotFoundError('No such order.'));
 * // { status: 404, code: 'NOT_FOUND', message: 'No such order.', retryable: false }
 * ```
 */
export function describeError(error: unknown, options?: DescribeOptions): ErrorDescription {
  return describe(error, settingsOrDefaults('describeError', optionRules, defaults, options));
}

/**
 * Returns `describeError` with these options bound.
 *
 * @throws `OptionError` for a bad option.
 */
export function errorDescriber(options?: DescribeOptions): (error: unknown) => ErrorDescription {
  const settings = mergeSettings(optionRules, defaults, options);
  return (error) => describe(error, settings);
}

function describe(error: unknown, { debug, rules }: Settings): ErrorDescription {
  const result = firstResult(error, rules);
  const known = describeKnown(error);
  const description = result ? amend(known, result) : known;
  if (!debug) return description;
  return { ...description, debug: { ...summarize(error), stack: formatStack(error) } };
}

function firstResult(error: unknown, rules: readonly ErrorRule[]) {
  for (const userRule of rules) {
    try {
      const result: unknown = userRule(error);
      // It is refused below, and its rejection must not end the process.
      if (types.isPromise(result)) result.catch(ignore);
      // The merge leaves out the fields that are `undefined`.
      if (result) return mergeSettings(resultRules, {}, result) as Partial<ErrorDescription>;
    } catch (failure) {
      warn('An error rule failed and was skipped', failure);
    }
  }
  return undefined;
}

/** The kit's code and message would be wrong under another status, but its issues still hold. */
function amend(known: ErrorDescription, result: Partial<ErrorDescription>): ErrorDescription {
  const { status = known.status } = result;
  if (status === known.status) return { ...known, ...result };
  const issues = status < 500 ? known.issues : undefined;
  return { ...outcomeOfStatus(status), ...(issues && { issues }), ...result };
}
