import { type AmbientSession, currentContext, withContext } from '../core/context.js';
import { perRelease } from '../core/copies.js';
import { groupsOf, type Slot } from './slot.js';
import type { Space } from './space.js';

/** By session, the entry ids and groups that it has invalidated and not yet committed. */
const uncommitted = perRelease(
  'cache.uncommitted',
  () => new WeakMap<AmbientSession, Map<Space, Set<string>>>(),
);

/** The innermost database session that the caller is in and that has not ended. */
export function openSession(): AmbientSession | undefined {
  let session = currentContext().session;
  while (session && !session.open) session = session.outer;
  return session;
}

/** For a load that others share. Even a session that has ended would refuse its queries. */
export function outsideSessions<Result>(work: () => Result): Result {
  return currentContext().session ? withContext({ session: undefined }, work) : work();
}

/**
 * The sessions around it see the invalidation too, as they will once a savepoint is released. If
 * it is rolled back instead, they only miss where they could have hit.
 */
export function markInvalidated(session: AmbientSession, space: Space, subject: string): void {
  for (let link: AmbientSession | undefined = session; link; link = link.outer) {
    const spaces = uncommitted.get(link) ?? new Map<Space, Set<string>>();
    uncommitted.set(link, spaces.set(space, (spaces.get(space) ?? new Set()).add(subject)));
  }
}

export function isInvalidated(session: AmbientSession, space: Space, slot: Slot): boolean {
  for (let link: AmbientSession | undefined = session; link; link = link.outer) {
    const subjects = uncommitted.get(link)?.get(space);
    if (subjects && [slot.id, ...groupsOf(slot)].some((one) => subjects.has(one))) return true;
  }
  return false;
}
