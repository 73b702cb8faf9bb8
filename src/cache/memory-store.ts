import { now } from '../core/waiting.js';
import { addTo, deleteFrom } from './multimap.js';
import { groupsOf, type Scope, type Slot } from './slot.js';
import type {
  CacheStore,
  Claim,
  Entry,
  Grant,
  Lifetime,
  Payload,
  Reader,
  StoreListener,
} from './store.js';

const EXPIRY_CHECKS_PER_WRITE = 3;

interface Cell {
  readonly slot: Slot;
  entry?: (Entry & { readonly expiresAt: number; readonly revision: string }) | undefined;
  /** It needs no deadline: its holder cannot die without the store. */
  lease?: string | undefined;
}

/** The store behind `memory://`. */
export class MemoryCacheStore implements CacheStore {
  readonly notices = { active: true, activate: async () => {} };
  readonly #listener: StoreListener;
  readonly #cells = new Map<string, Cell>();
  readonly #groups = new Map<string, Set<string>>();
  /** Per bounded function, its entries from least to most recently used. */
  readonly #recency = new Map<string, Set<string>>();
  #expiryCursor = this.#cells.values();
  #revisions = 0;

  constructor(listener: StoreListener) {
    this.#listener = listener;
  }

  reader(scope: Scope): Reader {
    return async (slot) => {
      const entry = this.#cell(slot)?.entry;
      const recency = scope.maxEntries ? this.#recency.get(scope.id) : undefined;
      if (entry && recency?.delete(slot.id)) recency.add(slot.id);
      return { entry, failure: undefined };
    };
  }

  async acquire(slot: Slot, { token, force, overdue, unusable }: Claim): Promise<Grant> {
    const cell = this.#cell(slot) ?? this.#create(slot);
    const { entry, lease } = cell;
    if (!force && entry && entry.freshUntil > now() && entry.revision !== unusable) {
      return { kind: 'entry', entry, revision: entry.revision };
    }
    if (!force && lease && lease !== overdue) return { kind: 'taken', holder: lease };
    cell.lease = token;
    return { kind: 'lease', revision: entry?.revision ?? '' };
  }

  async renew(slot: Slot, token: string): Promise<boolean> {
    return this.#cells.get(slot.id)?.lease === token;
  }

  async write(slot: Slot, token: string, payload: Payload, lifetime: Lifetime): Promise<boolean> {
    const cell = this.#cells.get(slot.id);
    if (cell?.lease !== token) return false;
    if (cell.entry || lifetime.replaces) this.#listener.onEntryGone(slot.id);
    const freshUntil = now() + lifetime.freshFor;
    const expiresAt = freshUntil + lifetime.staleFor;
    cell.entry = { payload, freshUntil, expiresAt, revision: `${++this.#revisions}` };
    cell.lease = undefined;
    this.#listener.onLeaseEnd(slot.id);
    this.#dropSomeExpired();
    if (slot.scope.maxEntries) this.#admit(slot);
    return true;
  }

  async release(slot: Slot, token: string): Promise<void> {
    const cell = this.#cells.get(slot.id);
    if (cell?.lease !== token) return;
    cell.lease = undefined;
    if (!cell.entry) this.#remove(slot.id);
    this.#listener.onLeaseEnd(slot.id);
  }

  async invalidate(slot: Slot): Promise<void> {
    this.#remove(slot.id);
    this.#listener.onEntryGone(slot.id);
  }

  async discard(slot: Slot, revision: string): Promise<void> {
    const cell = this.#cells.get(slot.id);
    if (cell?.entry?.revision === revision) this.#dropEntry(cell);
    this.#listener.onEntryGone(slot.id);
  }

  async invalidateGroup(group: string): Promise<() => Promise<void>> {
    for (const id of this.#groups.get(group) ?? []) this.#remove(id);
    this.#listener.onGroupGone(group);
    return async () => {};
  }

  /** What was stored with other tags or in another format does not count, as in Redis. */
  #cell(slot: Slot): Cell | undefined {
    const cell = this.#cells.get(slot.id);
    if (!cell) return undefined;
    this.#expire(cell);
    const fits =
      cell.slot.scope.format === slot.scope.format && cell.slot.tags.join() === slot.tags.join();
    return fits ? this.#cells.get(slot.id) : undefined;
  }

  #create(slot: Slot): Cell {
    this.#remove(slot.id);
    const cell = { slot };
    this.#cells.set(slot.id, cell);
    for (const group of groupsOf(slot)) addTo(this.#groups, group, slot.id);
    return cell;
  }

  #admit({ scope, id }: Slot): void {
    deleteFrom(this.#recency, scope.id, id);
    const recency = addTo(this.#recency, scope.id, id);
    for (const oldest of recency) {
      if (recency.size <= scope.maxEntries) break;
      this.#dropEntry(this.#cells.get(oldest) as Cell);
      this.#listener.onEntryGone(oldest);
    }
  }

  #dropSomeExpired(): void {
    for (let checked = 0; checked < EXPIRY_CHECKS_PER_WRITE; checked++) {
      const next = this.#expiryCursor.next();
      if (next.done) this.#expiryCursor = this.#cells.values();
      else this.#expire(next.value);
    }
  }

  #expire(cell: Cell): void {
    if (cell.entry && cell.entry.expiresAt <= now()) this.#dropEntry(cell);
  }

  #dropEntry(cell: Cell): void {
    cell.entry = undefined;
    if (cell.lease) deleteFrom(this.#recency, cell.slot.scope.id, cell.slot.id);
    else this.#remove(cell.slot.id);
  }

  #remove(id: string): void {
    const cell = this.#cells.get(id);
    if (!cell) return;
    this.#cells.delete(id);
    deleteFrom(this.#recency, cell.slot.scope.id, id);
    for (const group of groupsOf(cell.slot)) deleteFrom(this.#groups, group, id);
  }
}
