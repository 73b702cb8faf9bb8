import type { Lifecycle } from '../core/lifecycle.js';
import { Warnings } from '../log/warnings.js';
import type { Backend } from '../redis/backend.js';
import type { Origin } from './definition.js';
import { CacheError } from './errors.js';
import type { Outcome } from './load.js';
import { LocalCopies } from './local-copies.js';
import { MemoryCacheStore } from './memory-store.js';
import { addTo, deleteFrom } from './multimap.js';
import { RedisCacheStore } from './redis/redis-store.js';
import type { Scope } from './slot.js';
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
  readonly #watchers = new Map<string, Set<() => void>>();
  readonly #origins = new Map<string, string>();

  constructor(backend: Backend, prefix: string) {
    this.lifecycle = backend.lifecycle;
    this.store =
      backend.kind === 'memory'
        ? new MemoryCacheStore(this)
        : new RedisCacheStore(backend, prefix, this);
  }

  /** The same code may be wrapped again, as a constructor or a reloaded module does. */
  reserveName(name: string, scope: Scope, origin: Origin): void {
    const code = `${origin.name} ${Function.prototype.toString.call(origin)}`;
    if ((this.#origins.get(scope.id) ?? code) !== code) {
      throw new CacheError(
        'CACHE_NAME_TAKEN',
        `Another function is cached as "${name}" already, and the two would share entries. Give each its own name.`,
      );
    }
    this.#origins.set(scope.id, code);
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
