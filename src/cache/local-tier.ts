import { ignore, now } from '../core/waiting.js';
import type { Codec } from './codec.js';
import { freezeDeeply } from './freeze.js';
import type { Copy, Shelf } from './local-copies.js';
import type { LocalSettings } from './settings.js';
import type { Scope, Slot } from './slot.js';
import type { Space } from './space.js';
import type { Payload } from './store.js';

const SUBSCRIBE_TIMEOUT = 1000;

/** One function's use of the in-process tier. */
export class LocalTier {
  readonly #space: Space;
  readonly #shelf: Shelf;
  readonly #settings: LocalSettings;
  readonly #codec: Codec;

  constructor(space: Space, scope: Scope, settings: LocalSettings, codec: Codec) {
    this.#space = space;
    this.#shelf = space.localCopies.shelfOf(scope);
    this.#settings = settings;
    this.#codec = codec;
  }

  get(key: string): Promise<unknown> | undefined {
    const copy = this.#shelf.copies.get(key);
    if (!copy) return undefined;
    if (copy.expiresAt <= now()) {
      this.#space.localCopies.drop(copy);
      return undefined;
    }
    this.#shelf.markUsed(copy);
    return copy.shared ?? Promise.resolve(this.#codec.copy(copy.payload as Payload));
  }

  /** Nothing is reserved while this process would not hear of an invalidation. */
  reserve(key: string, slot: Slot): Copy | undefined {
    const { store, localCopies } = this.#space;
    if (store.notices.active) return localCopies.reserve(this.#shelf, key, slot);
    store.notices.activate(SUBSCRIBE_TIMEOUT).catch(ignore);
    return undefined;
  }

  /** `value` is what `payload` decodes to. */
  fill(copy: Copy, value: unknown, payload: Payload, freshUntil: number): void {
    copy.expiresAt = Math.min(freshUntil, now() + this.#settings.ttl);
    if (freezeDeeply(value)) copy.shared = Promise.resolve(value);
    // A slice of a reply would keep the whole reply in memory.
    else copy.payload = typeof payload === 'string' ? payload : Buffer.copyBytesFrom(payload);
    this.#space.localCopies.keep(copy, this.#settings.maxEntries);
  }

  cancel(copy: Copy): void {
    this.#space.localCopies.drop(copy);
  }
}
