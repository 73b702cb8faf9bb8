import { mergeSettings, refuse, rule } from '../core/options.js';

export interface BatchOptions<Pad = never> {
  /** Fills the last list up to the size. To pad with an empty value, use `null`. Default: none. */
  pad?: Pad | undefined;
}

export interface WindowOptions<Pad = never> extends BatchOptions<Pad> {
  /** How many items each window starts after the one before. Default: 1. */
  step?: number | undefined;
}

type Source<Item> = Iterable<Item> | AsyncIterable<Item>;
type Lists<Item> = Generator<Item[], void, undefined>;
type AsyncLists<Item> = AsyncGenerator<Item[], void, undefined>;

const LARGEST = 10_000_000;
const sizeRule = rule.integer({ min: 1, max: LARGEST });
const anyValue = (given: unknown) => given;

/** Splits a sync or async iterable into lists of `size` items, lazily. The last may be shorter. */
export function batched<Item, Pad = never>(
  source: AsyncIterable<Item>,
  size: number,
  options?: BatchOptions<Pad>,
): AsyncLists<Item | Pad>;
export function batched<Item, Pad = never>(
  source: Iterable<Item>,
  size: number,
  options?: BatchOptions<Pad>,
): Lists<Item | Pad>;
export function batched<Item, Pad = never>(
  source: Source<Item>,
  size: number,
  options?: BatchOptions<Pad>,
): Lists<Item | Pad> | AsyncLists<Item | Pad>;
export function batched(source: Source<unknown>, size: number, options?: BatchOptions<unknown>) {
  const { pad } = mergeSettings<BatchOptions<unknown>>({ pad: anyValue }, {}, options);
  return over(source, new Window(sizeRule(size, 'size'), size, pad), true);
}

/**
 * Yields each full window of `size` items. With `pad`, a last, padded window holds any items that
 * are left over.
 */
export function slidingWindow<Item, Pad = never>(
  source: AsyncIterable<Item>,
  size: number,
  options?: WindowOptions<Pad>,
): AsyncLists<Item | Pad>;
export function slidingWindow<Item, Pad = never>(
  source: Iterable<Item>,
  size: number,
  options?: WindowOptions<Pad>,
): Lists<Item | Pad>;
export function slidingWindow<Item, Pad = never>(
  source: Source<Item>,
  size: number,
  options?: WindowOptions<Pad>,
): Lists<Item | Pad> | AsyncLists<Item | Pad>;
export function slidingWindow(
  source: Source<unknown>,
  size: number,
  options?: WindowOptions<unknown>,
) {
  const rules = { pad: anyValue, step: rule.integer({ min: 1 }) };
  const { pad, step } = mergeSettings<{ pad?: unknown; step: number }>(rules, { step: 1 }, options);
  return over(source, new Window(sizeRule(size, 'size'), step, pad), pad !== undefined);
}

class Window {
  #items: unknown[] = [];
  #toSkip = 0;
  #hasNewItems = false;

  constructor(
    readonly size: number,
    readonly step: number,
    readonly pad: unknown,
  ) {}

  /** Gives the list that this item completes, if it does. */
  add(item: unknown): unknown[] | undefined {
    if (this.#toSkip-- > 0) return undefined;
    const items = this.#items;
    this.#hasNewItems = items.push(item) < this.size;
    if (this.#hasNewItems) return undefined;
    this.#items = items.slice(this.step);
    this.#toSkip = this.step - this.size;
    return items;
  }

  *rest(): Lists<unknown> {
    if (!this.#hasNewItems) return;
    while (this.pad !== undefined && this.#items.length < this.size) this.#items.push(this.pad);
    yield this.#items;
  }
}

function over(
  source: Source<unknown>,
  window: Window,
  withRest: boolean,
): Lists<unknown> | AsyncLists<unknown> {
  const has = (symbol: symbol) => typeof Object(source)[symbol] === 'function';
  if (has(Symbol.asyncIterator)) return overAsync(source, window, withRest);
  if (has(Symbol.iterator)) return overSync(source as Iterable<unknown>, window, withRest);
  return refuse('source', 'an iterable or an async iterable', source);
}

function* overSync(source: Iterable<unknown>, window: Window, withRest: boolean): Lists<unknown> {
  for (const item of source) {
    const full = window.add(item);
    if (full) yield full;
  }
  if (withRest) yield* window.rest();
}

async function* overAsync(
  source: Source<unknown>,
  window: Window,
  withRest: boolean,
): AsyncLists<unknown> {
  for await (const item of source) {
    const full = window.add(item);
    if (full) yield full;
  }
  if (withRest) yield* window.rest();
}
