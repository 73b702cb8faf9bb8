import type { Subscription } from '../redis/subscriber.js';
import type { Outcome } from './load.js';
import type { Scope, Slot } from './slot.js';

export type Payload = string | Uint8Array;

export interface Entry {
  readonly payload: Payload;
  /**
   * On the monotonic clock, and never later than the truth. Where the scope is not `timed`, it is
   * `Infinity` for an entry that is surely fresh and `-Infinity` for one that may not be.
   */
  readonly freshUntil: number;
}

/** The answer to a read. Callers who were given the same object all began before it was sent. */
export interface Lookup {
  readonly entry: Entry | undefined;
  /** Why the store could not be read. */
  readonly failure: Error | undefined;
  /**
   * What its callers share after a miss, so a lookup serves one slot and is never copied. In a
   * WeakMap it would outlive minor collections, and V8 would put every later call in the old heap.
   */
  outcome?: Promise<Outcome>;
}

/** Never rejects. */
export type Reader = (slot: Slot) => Promise<Lookup>;

export interface Claim {
  readonly token: string;
  /** Ignores a fresh entry, and cancels any other lease. */
  readonly force?: boolean;
  /** The token of a lease to cancel, because its holder takes too long. */
  readonly overdue?: string | undefined;
  /** The revision of an entry that the caller cannot use. */
  readonly unusable?: string | undefined;
}

export type Grant =
  /** `revision` is that of the entry which the lease is to replace, or empty. */
  | { readonly kind: 'lease'; readonly revision: string }
  /** `revision` tells this write from others to the same slot. */
  | { readonly kind: 'entry'; readonly entry: Entry; readonly revision: string }
  | { readonly kind: 'taken'; readonly holder: string };

export interface Lifetime {
  readonly freshFor: number;
  readonly staleFor: number;
  /** Announces the old value's end even if the store has lost it, since local copies may remain. */
  readonly replaces: boolean;
}

export interface StoreListener {
  /** A lease that somebody waits for has ended. */
  onLeaseEnd(id: string): void;
  onEntryGone(id: string): void;
  onGroupGone(group: string): void;
  /** Any of the above may have been missed. */
  onDrop(): void;
}

/**
 * Entries under one prefix, guarded by leases: a miss grants one token, a write needs that token,
 * and an invalidation cancels it.
 */
export interface CacheStore {
  /** Carries the store's notices to its `StoreListener`. */
  readonly notices: Subscription;
  reader(scope: Scope): Reader;
  acquire(slot: Slot, claim: Claim): Promise<Grant>;
  /** False when the lease is gone. */
  renew(slot: Slot, token: string): Promise<boolean>;
  /** Stores and ends the lease. False, with nothing stored, when the lease is gone. */
  write(slot: Slot, token: string, payload: Payload, lifetime: Lifetime): Promise<boolean>;
  /** Ends the lease and leaves the entry as it is. */
  release(slot: Slot, token: string): Promise<void>;
  invalidate(slot: Slot): Promise<void>;
  /** Deletes the entry unless a later write has replaced it, and leaves the lease as it is. */
  discard(slot: Slot, revision: string): Promise<void>;
  /** Makes the group's entries unreadable. The function that it gives then frees their space. */
  invalidateGroup(group: string, timeout: number): Promise<() => Promise<void>>;
}
