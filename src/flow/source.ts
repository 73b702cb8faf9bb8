import { Readable } from 'node:stream';
import { DRAIN_TIMEOUT } from '../core/lifecycle.js';
import { ignore, within } from '../core/waiting.js';
import type { WarningLogger } from '../log/warnings.js';
import { warnings } from './warnings.js';

/** A generator closes only after its pending `next()`, which may never come. */
const BUSY_SOURCE_GRACE = 100;

export type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

/** A sync or async iterable that can be closed while it is being read. */
export class Source<Item> {
  /** It ran out, failed or was closed. */
  ended = false;
  readonly #items: Items<Item>;
  readonly #iterator: Iterator<Item> | AsyncIterator<Item>;
  readonly #logger: WarningLogger | undefined;
  #reading = false;
  #closed: Promise<void> | undefined;

  constructor(items: Items<Item>, logger: WarningLogger | undefined) {
    this.#items = items;
    this.#iterator =
      Symbol.asyncIterator in items ? items[Symbol.asyncIterator]() : items[Symbol.iterator]();
    this.#logger = logger;
  }

  async next(): Promise<IteratorResult<Item>> {
    this.#reading = true;
    try {
      const next = await this.#iterator.next();
      if (next.done) this.ended = true;
      return next;
    } catch (error) {
      this.ended = true;
      throw error;
    } finally {
      this.#reading = false;
    }
  }

  /** Never rejects. */
  close(): Promise<void> | undefined {
    if (this.ended) return this.#closed;
    this.ended = true;
    // In a later tick, since the source's own code may be what aborted.
    const closing = Promise.resolve()
      .then(() => this.#release())
      .catch((err) => warnings.warn(this.#logger, 'A source of items failed to close', { err }));
    this.#closed = within(closing, this.#reading ? BUSY_SOURCE_GRACE : DRAIN_TIMEOUT, ignore);
    return this.#closed;
  }

  async #release(): Promise<void> {
    if (this.#reading && this.#items instanceof Readable) this.#items.destroy();
    await this.#iterator.return?.();
  }
}
