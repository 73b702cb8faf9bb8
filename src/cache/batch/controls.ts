import { nameAfter } from '../../core/decorator.js';
import { refuse, rule } from '../../core/options.js';
import { abortable, type CachedFunction, createCached } from '../function/controls.js';
import type { FunctionState } from '../function/function-state.js';

/** What `wrapMany` gives. An id that the loader's Map lacks has the value `undefined`. */
export interface CachedBatchFunction<Id, Value>
  extends CachedFunction<[id: Id], Value | undefined> {
  /** Returns the values in the order of `ids`, with `undefined` where the loader found none. */
  many(ids: readonly Id[]): Promise<(Value | undefined)[]>;
  /**
   * Returns the same function, whose callers stop waiting when `signal` aborts. A load that has
   * begun continues.
   */
  withSignal(signal: AbortSignal): CachedBatchFunction<Id, Value>;
}

/** Each function takes the id alone, so that `ids.map(get)` does not put the index into the key. */
export function createBatched(
  fn: FunctionState,
  signal?: AbortSignal,
): CachedBatchFunction<unknown, unknown> {
  const cached = createCached(fn, undefined, signal);
  const unabortable = signal ? createCached(fn) : cached;
  const many = async (ids: readonly unknown[]) => {
    if (!Array.isArray(ids)) refuse('ids', 'a list', ids);
    return Promise.all(Array.from(ids, (id) => unabortable(id)));
  };
  const one = nameAfter(fn.loader, (id: unknown) => cached(id));
  return Object.assign(one, {
    many: (ids: readonly unknown[]) => abortable(signal, () => many(ids)),
    invalidate: (id: unknown) => cached.invalidate(id),
    refresh: (id: unknown) => cached.refresh(id),
    peek: (id: unknown) => cached.peek(id),
    clear: cached.clear,
    stats: cached.stats,
    withSignal: (given: AbortSignal) => createBatched(fn, rule.signal(given, 'signal')),
  });
}
