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
  /** Abandons an item that takes this long, with a `TimeoutError` as its outcome. Default: none. */
  timeout?: Duration | undefined;
  /** Abandons the running items, closes the source, and rejects with the signal's reason. */
  signal?: AbortSignal | undefined;
  /** Gets the warning about a source that fails to close. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface StreamConcurrentOptions extends ConcurrentOptions {
  /**
   * How many outcomes may wait for their turn, or for the consumer, without taking the place of a
   * running item. Default: 0.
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

/** Runs `work` on each item, a few at a time. One item's error does not stop the others. */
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

/** `mapConcurrent` for `for await`. It reads items only as outcomes are taken. */
export function streamConcurrent<Item, Result>(
  items: Items<Item>,
  work: (item: Item, context: ItemContext) => Result,
  options?: StreamConcurrentOptions,
): AsyncGenerator<ItemOutcome<Item, Awaited<Result>>, void, undefined> {
  itemsRule(items, 'items');
  rule.function()(work, 'work');
  return pool(items, work, mergeSettings(streamRules, defaults, options));
}
