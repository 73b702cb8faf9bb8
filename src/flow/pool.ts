import { deferred, onAbort } from '../core/waiting.js';
import type { WarningLogger } from '../log/warnings.js';
import { bounded } from './bounded.js';
import { type Settled, settle } from './settled.js';
import { type Items, Source } from './source.js';

export interface ItemContext {
  /** The item's place in the input, from 0. */
  readonly index: number;
  /** Aborts when the item is abandoned: by its `timeout`, the caller's signal or a `break`. */
  readonly signal: AbortSignal;
}

/** An item with its `value`, or with its `error` if `ok` is false. */
export type ItemOutcome<Item, Value> = Settled<Value> & {
  readonly item: Item;
  readonly index: number;
};

export interface PoolSettings {
  readonly concurrency: number;
  readonly order: 'input' | 'completion';
  readonly buffer: number;
  readonly timeout?: number;
  readonly signal?: AbortSignal;
  readonly logger?: WarningLogger;
}

/** Holds at most `concurrency + buffer` items that the consumer has not finished with. */
export async function* pool<Item, Result>(
  items: Items<Item>,
  work: (item: Item, context: ItemContext) => Result,
  { concurrency, order, buffer, timeout, signal, logger }: PoolSettings,
): AsyncGenerator<ItemOutcome<Item, Awaited<Result>>, void, undefined> {
  signal?.throwIfAborted();
  const source = new Source(items, logger);
  const stopper = new AbortController();
  const bounds = { timeout, signals: [stopper.signal] };
  /** By their place in the output. */
  const outcomes = new Map<number, ItemOutcome<Item, Awaited<Result>>>();
  let [started, finished, taken] = [0, 0, 0];
  let filling = false;
  let sourceFailure: { error: unknown } | undefined;
  let change = deferred();

  const run = async (item: Item, index: number) => {
    const outcome = await settle(() => bounded((signal) => work(item, { index, signal }), bounds));
    outcomes.set(order === 'input' ? index : finished, { item, index, ...outcome });
    finished++;
    change.resolve();
    void fill();
  };

  const hasRoom = () => started - finished < concurrency && started - taken < concurrency + buffer;

  const fill = async () => {
    if (filling) return;
    filling = true;
    try {
      while (!source.ended && hasRoom()) {
        const next = await source.next();
        if (!next.done) void run(next.value, started++);
      }
    } catch (error) {
      sourceFailure = { error };
    }
    filling = false;
    if (source.ended) change.resolve();
  };

  const stop = () => {
    unsubscribe();
    const closed = source.close();
    stopper.abort(signal?.reason);
    change.resolve();
    return closed;
  };
  // Not left to the loop below, which stands still while the consumer is busy.
  const unsubscribe = onAbort(signal, stop);

  try {
    void fill();
    for (;;) {
      signal?.throwIfAborted();
      const outcome = outcomes.get(taken);
      if (outcome) {
        outcomes.delete(taken);
        yield outcome;
        taken++;
        void fill();
      } else if (source.ended && !filling && taken === started) {
        if (sourceFailure) throw sourceFailure.error;
        return;
      } else {
        change = deferred();
        await change.promise;
      }
    }
  } finally {
    await stop();
  }
}
