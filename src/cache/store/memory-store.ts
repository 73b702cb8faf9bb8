import { addTo, deleteFrom } from '../../core/maps.js';
import { now } from '../../core/waiting.js';
import type {
  CacheStore,
  Entry,
  LeaseReply,
  LeaseRequest,
  Lifetime,
  Payload,
  Reader,
  StoreListener,
} from './cache-store.js';
import { type EntryRef, type FunctionSpec, groupsOf } from './entry-ref.js';

const EXPIRY_CHECKS_PER_WRITE = 3;

interface Cell {
  readonly ref: EntryRef;
  entry?: (Entry & { readonly expiresAt: number; readonly revision: string }) | undefined;
  /** The lease's token. It needs no expiry, since its holder is in this same process. */
  lease?: string | undefined;
}

/** The store behind `memory://`. */
export class MemoryCacheStore implements CacheStore {
  readonly notices = { active: true, trustedUntil: Infinity, activate: async () => {} };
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

  reader(spec: FunctionSpec): Reader {
    return async (ref) => {
      const entry = this.#cell(ref)?.entry;
      const recency = spec.maxEntries ? this.#recency.get(spec.id) : undefined;
      if (entry && recency?.delete(ref.id)) recency.add(ref.id);
      return { entry, failure: undefined };
    };
  }

  async acquire(ref: EntryRef, token: string, request: LeaseRequest): Promise<LeaseReply> {
    const { force, overdue, unusable } = request;
    const cell = this.#cell(ref) ?? this.#create(ref);
    const { entry, lease } = cell;
    if (!force && entry && entry.freshUntil > now() && entry.revision !== unusable) {
      return { kind: 'entry', entry, revision: entry.revision };
    }
    if (!force && lease && lease !== overdue) return { kind: 'taken', holder: lease };
    cell.lease = token;
    return { kind: 'lease', revision: entry?.revision ?? '' };
  }

  async renew(ref: EntryRef, token: string): Promise<boolean> {
    return this.#cells.get(ref.id)?.lease === token;
  }

  async write(
    ref: EntryRef,
    token: string,
    payload: Payload,
    lifetime: Lifetime,
  ): Promise<boolean> {
    const cell = this.#cells.get(ref.id);
    if (cell?.lease !== token) return false;
    if (cell.entry || lifetime.replaces) this.#listener.onEntryGone(ref.id);
    const freshUntil = now() + lifetime.freshFor;
    const expiresAt = freshUntil + lifetime.staleFor;
    cell.entry = { payload, freshUntil, expiresAt, revision: `${++this.#revisions}` };
    cell.lease = undefined;
    this.#listener.onLeaseEnd(ref.id);
    this.#dropSomeExpired();
    if (ref.spec.maxEntries) this.#admit(ref);
    return true;
  }

  async release(ref: EntryRef, token: string): Promise<void> {
    const cell = this.#cells.get(ref.id);
    if (cell?.lease !== token) return;
    cell.lease = undefined;
    if (!cell.entry) this.#remove(ref.id);
    this.#listener.onLeaseEnd(ref.id);
  }

  async invalidate(id: string): Promise<void> {
    this.#remove(id);
    this.#listener.onEntryGone(id);
  }

  async discard(ref: EntryRef, revision: string): Promise<void> {
    const cell = this.#cells.get(ref.id);
    if (cell?.entry?.revision === revision) this.#dropEntry(cell);
    this.#listener.onEntryGone(ref.id);
  }

  async invalidateGroup(group: string): Promise<() => Promise<void>> {
    for (const id of this.#groups.get(group) ?? []) this.#remove(id);
    this.#listener.onGroupGone(group);
    return async () => {};
  }

  /** What was stored with other tags or in another format does not count, as in Redis. */
  #cell(ref: EntryRef): Cell | undefined {
    const cell = this.#cells.get(ref.id);
    if (!cell) return undefined;
    this.#expire(cell);
    const fits =
      cell.ref.spec.format === ref.spec.format && cell.ref.tags.join() === ref.tags.join();
    return fits ? this.#cells.get(ref.id) : undefined;
  }

  #create(ref: EntryRef): Cell {
    this.#remove(ref.id);
    const cell = { ref };
    this.#cells.set(ref.id, cell);
    for (const group of groupsOf(ref)) addTo(this.#groups, group, ref.id);
    return cell;
  }

  #admit({ spec, id }: EntryRef): void {
    deleteFrom(this.#recency, spec.id, id);
    const recency = addTo(this.#recency, spec.id, id);
    for (const oldest of recency) {
      if (recency.size <= spec.maxEntries) break;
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
    if (cell.lease) deleteFrom(this.#recency, cell.ref.spec.id, cell.ref.id);
    else this.#remove(cell.ref.id);
  }

  #remove(id: string): void {
    const cell = this.#cells.get(id);
    if (!cell) return;
    this.#cells.delete(id);
    deleteFrom(this.#recency, cell.ref.spec.id, id);
    for (const group of groupsOf(cell.ref)) deleteFrom(this.#groups, group, id);
  }
}
