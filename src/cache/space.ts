import type { Lifecycle } from '../core/lifecycle.js';
import { Warnings } from '../log/warnings.js';
import type { Backend } from '../redis/backend.js';
import type { Outcome } from './load.js';
import { LocalCopies } from './local-copies.js';
import { MemoryCacheStore } from './memory-store.js';
import { addTo, deleteFrom } from './multimap.js';
import type { FunctionCode } from './names.js';
import { RedisCacheStore } from './redis/redis-store.js';
import type { CacheStore, StoreListener } from './store.js';

/** What all cached functions with one pool and one prefix share in this process. */
export class Space implements StoreListener {
  readonly store: CacheStore;
  readonly lifecycle: Lifecycle;
  readonly warnings = new Warnings('plinthkit.cache');
  readonly localCopies = new LocalCopies();
  /** By lease token: the load under it, or the one caller here who waits for it elsewhere. */
  readonly flights = new Map<string, Promise<Outcome>>();
  /** The tokens of leases that this process is done with and could not end. Nobody waits for them. */
  readonly abandoned = new Set<string>();
  /** By name and version, the function that was last cached under it. */
  readonly functions = new Map<string, FunctionCode>();
  readonly #watchers = new Map<string, Set<() => void>>();

  constructor(backend: Backend, prefix: string) {
    this.lifecycle = backend.lifecycle;
    this.store =
      backend.kind === 'memory'
        ? new MemoryCacheStore(this)
        : new RedisCacheStore(backend, prefix, this);
  }

  /** Calls `wake` whenever the lease on `id` may have ended. Returns the function that stops it. */
  watch(id: string, wake: () => void): () => void {
    addTo(this.#watchers, id, wake);
    return () => deleteFrom(this.#watchers, id, wake);
  }

  onLeaseEnd(id: string): void {
    for (const wake of this.#watchers.get(id) ?? []) wake();
  }

  onEntryGone(id: string): void {
    this.localCopies.dropEntry(id);
    this.onLeaseEnd(id);
  }

  onGroupGone(group: string): void {
    this.localCopies.dropGroup(group);
    for (const id of this.#watchers.keys()) this.onLeaseEnd(id);
  }

  onDrop(): void {
    this.localCopies.dropAll();
  }
}

export function spaceOf(backend: Backend, prefix: string): Space {
  const spaces = backend.part('cache', () => new Map<string, Space>());
  const space = spaces.get(prefix) ?? new Space(backend, prefix);
  spaces.set(prefix, space);
  return space;
}
