import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { type ItemContext, type ItemOutcome, type PoolSettings, pool } from './pool.js';
import type { Items } from './source.js';

export interface ConcurrentOptions {
  /** How many items run at once. Default: 10. */
  concurrency?: number | undefined;
  /** The order of the outcomes. Default: `'input'`. */
  order?: 'input' | 'completion' | undefined;
  /** Fails a slow item with a `TimeoutError`, and aborts its signal. Default: none. */
  timeout?: Duration | undefined;
  /** Aborts the running items, closes the source, and rejects with the reason. Default: none. */
  signal?: AbortSignal | undefined;
  /** Gets the warning about a source that fails to close. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface StreamConcurrentOptions extends ConcurrentOptions {
  /**
   * How many finished outcomes may queue, behind a slow item or for the consumer, without reducing
   * concurrency. Default: 0.
   */
  buffer?: number | undefined;
}

const defaults: PoolSettings = { concurrency: 10, order: 'input', buffer: 0 };

const rules: Rules<Omit<PoolSettings, 'buffer'>> = {
  concurrency: rule.integer({ min: 1 }),
  order: rule.oneOf('input', 'completion'),
  timeout: rule.optional(rule.duration()),
  signal: rule.optional(rule.signal),
  logger: loggerRule,
};

const streamRules: Rules<PoolSettings> = { ...rules, buffer: rule.integer() };

const itemsRule = rule.check(
  'a list or another iterable object',
  (given) =>
    typeof given === 'object' &&
    given !== null &&
    (Symbol.iterator in given || Symbol.asyncIterator in given),
);

/**
 * Runs `work` on each item, 10 at a time by default, and returns one outcome for each item. A
 * failed item does not reject the call and is not logged, so check `ok` on each outcome.
 *
 * @example
 * ```ts
 * import { mapConcurrent } from 'plinthkit/flow';
 *
 * const outcomes = await mapConcurrent([1, 2, 3], loadUser, { concurrency: 2 });
 * const failedIds = outcomes.filter((outcome) => !outcome.ok).map(({ item }) => item);
 * ```
 * @throws The error of `items` if reading it fails, or the signal's reason after an abort.
 * @throws `OptionError` when an argument or option is invalid.
 */
export async function mapConcurrent<Item, Result>(
  items: Items<Item>,
  work: (item: Item, context: ItemContext) => Result,
  options?: ConcurrentOptions,
): Promise<ItemOutcome<Item, Awaited<Result>>[]> {
  itemsRule(items, 'items');
  rule.function()(work, 'work');
  // Every outcome is kept anyway, so a slow item need not hold up the rest.
  const settings = { ...mergeSettings(rules, defaults, options), buffer: Infinity };
  const outcomes: ItemOutcome<Item, Awaited<Result>>[] = [];
  for await (const outcome of pool(items, work, settings)) outcomes.push(outcome);
  return outcomes;
}

/**
 * Like `mapConcurrent`, but yields the outcomes one by one. It holds at most `concurrency + buffer`
 * items, so the source may be endless. Leaving the loop aborts the running items and closes the
 * source.
 *
 * @example
 * ```ts
 * import { streamConcurrent } from 'plinthkit/flow';
 *
 * for await (const outcome of streamConcurrent(rows, importRow, { order: 'completion' })) {
 *   if (!outcome.ok) console.error(outcome.index, outcome.error);
 * }
 * ```
 * @throws The error of `items` if reading it fails, after the outcomes of the started items.
 * @throws The signal's reason after an abort, or `OptionError` for an invalid argument or option.
 */
export function streamConcurrent<Item, Result>(
  items: Items<Item>,
  work: (item: Item, context: ItemContext) => Result,
  options?: StreamConcurrentOptions,
): AsyncGenerator<ItemOutcome<Item, Awaited<Result>>, void, undefined> {
  itemsRule(items, 'items');
  rule.function()(work, 'work');
  return pool(items, work, mergeSettings(streamRules, defaults, options));
}
