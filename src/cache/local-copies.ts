import { addTo, deleteFrom } from './multimap.js';
import { groupsOf, type Scope, type Slot } from './slot.js';
import type { Payload } from './store.js';

/** One entry's place in the in-process tier. It is also a link in its shelf's order of use. */
export class Copy {
  /** On the monotonic clock. */
  expiresAt = 0;
  /** The one answer for all callers, where the value could be frozen all the way down. */
  shared: Promise<unknown> | undefined;
  /** Otherwise each caller decodes a value of its own from this. */
  payload: Payload | undefined;
  dropped = false;
  older: Copy = this;
  newer: Copy = this;

  constructor(
    readonly shelf: Shelf,
    readonly key: string,
    readonly slot: Slot,
  ) {}
}

/** The copies of one function, by encoded arguments, so that a hit needs no hash. */
export class Shelf {
  readonly copies = new Map<string, Copy>();
  /** The ring starts and ends here: `newer` is the oldest copy, and `older` the newest. */
  readonly ends = new Copy(this, '', undefined as never);

  markUsed(copy: Copy): void {
    const newest = this.ends.older;
    if (newest === copy) return;
    unlink(copy);
    copy.older = newest;
    copy.newer = this.ends;
    newest.newer = copy;
    this.ends.older = copy;
  }
}

function unlink(copy: Copy): void {
  copy.older.newer = copy.newer;
  copy.newer.older = copy.older;
}

/**
 * The in-process tier. A copy is reserved before its value is asked of Redis, so an invalidation
 * that overtakes the answer finds the reservation and cancels it.
 */
export class LocalCopies {
  readonly #shelves = new Map<string, Shelf>();
  readonly #byId = new Map<string, Set<Copy>>();
  readonly #byGroup = new Map<string, Set<Copy>>();

  shelfOf(scope: Scope): Shelf {
    const shelf = this.#shelves.get(scope.id) ?? new Shelf();
    this.#shelves.set(scope.id, shelf);
    return shelf;
  }

  /** Follow it with `keep` or `drop`. */
  reserve(shelf: Shelf, key: string, slot: Slot): Copy {
    const copy = new Copy(shelf, key, slot);
    addTo(this.#byId, slot.id, copy);
    for (const group of groupsOf(slot)) addTo(this.#byGroup, group, copy);
    return copy;
  }

  keep(copy: Copy, maxEntries: number): void {
    if (copy.dropped) return;
    const { shelf, key } = copy;
    const replaced = shelf.copies.get(key);
    if (replaced) this.drop(replaced);
    shelf.copies.set(key, copy);
    shelf.markUsed(copy);
    while (shelf.copies.size > maxEntries) this.drop(shelf.ends.newer);
  }

  drop(copy: Copy): void {
    if (copy.dropped) return;
    const { shelf, key, slot } = copy;
    copy.dropped = true;
    unlink(copy);
    if (shelf.copies.get(key) === copy) shelf.copies.delete(key);
    deleteFrom(this.#byId, slot.id, copy);
    for (const group of groupsOf(slot)) deleteFrom(this.#byGroup, group, copy);
  }

  dropEntry(id: string): void {
    for (const copy of this.#byId.get(id) ?? []) this.drop(copy);
  }

  dropGroup(group: string): void {
    for (const copy of this.#byGroup.get(group) ?? []) this.drop(copy);
  }

  dropAll(): void {
    for (const id of this.#byId.keys()) this.dropEntry(id);
  }
}
