import { ambientLoads, currentLoad } from '../../core/loads.js';
import { now } from '../../core/waiting.js';
import { type Codec, UNUSABLE } from '../function/codec.js';
import type { Namespace } from '../namespace.js';
import type { LocalSettings } from '../settings.js';
import type { Entry, Payload } from '../store/cache-store.js';
import type { EntryRef, FunctionSpec } from '../store/entry-ref.js';
import { type Copier, copierOf, SHARED } from './copier.js';
import type { LocalEntry, LocalLru } from './local-index.js';

const SUBSCRIBE_TIMEOUT = 1000;

const CANNOT_SUBSCRIBE =
  'The local tier is off, since it cannot hear of invalidations. Allow the Redis user to subscribe to the cache channel, and use no proxy that lacks pub/sub';

/** One function's use of the in-process tier. */
export class LocalTier {
  readonly #namespace: Namespace;
  readonly #lru: LocalLru;
  readonly #settings: LocalSettings;
  readonly #codec: Codec;

  constructor(namespace: Namespace, spec: FunctionSpec, settings: LocalSettings, codec: Codec) {
    this.#namespace = namespace;
    this.#lru = namespace.localIndex.lruOf(spec, settings.shareDates);
    this.#settings = settings;
    this.#codec = codec;
  }

  get(key: string): Promise<unknown> | undefined {
    const entry = this.#lru.entries.get(key);
    if (!entry) return undefined;
    const time = now();
    if (entry.expiresAt <= time) {
      this.#namespace.localIndex.drop(entry);
      return undefined;
    }
    if (this.#namespace.store.notices.trustedUntil < time) return undefined;
    // The notice of an invalidation may still be on its way, and a load would store what it read.
    if (!ambientLoads.isEmpty && entry.askedAt < (currentLoad()?.storedSince ?? 0))
      return undefined;
    this.#lru.markUsed(entry);
    return entry.shared ?? Promise.resolve((entry.copy as Copier)());
  }

  /** Pair it with `fill`. Without a subscription to invalidations, nothing is reserved. */
  reserve(key: string, ref: EntryRef): LocalEntry | undefined {
    const { store, localIndex } = this.#namespace;
    if (store.notices.active) return localIndex.reserve(this.#lru, key, ref);
    store.notices.activate(SUBSCRIBE_TIMEOUT).catch(() => this.#warnIfRefused(ref.spec));
    return undefined;
  }

  /** An outage needs no warning of its own here, since the read reports it. */
  #warnIfRefused({ logger }: FunctionSpec): void {
    const err = this.#namespace.store.notices.refusal;
    if (err) this.#namespace.warnOnce(logger, CANNOT_SUBSCRIBE, { err });
  }

  /** Keeps `value`, which `stored` decodes to. If either is missing, it cancels the reservation. */
  fill(reserved: LocalEntry, stored: Entry | undefined, value: unknown): void {
    const { localIndex } = this.#namespace;
    if (!stored || value === UNUSABLE) {
      localIndex.drop(reserved);
      return;
    }
    const { payload, freshUntil } = stored;
    reserved.expiresAt = Math.min(freshUntil, now() + this.#settings.ttl);
    const copier = copierOf(value);
    if (copier === SHARED) reserved.shared = Promise.resolve(value);
    else reserved.copy = copier ?? this.#decoderOf(payload);
    localIndex.keep(reserved, this.#settings.maxEntries);
  }

  #decoderOf(payload: Payload): Copier {
    // A slice of a reply would keep the whole reply in memory.
    const own = typeof payload === 'string' ? payload : Buffer.copyBytesFrom(payload);
    return this.#codec.copy.bind(this.#codec, own);
  }
}
