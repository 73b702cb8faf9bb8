import { ignore, now, within } from '../core/waiting.js';
import { unavailable } from '../redis/errors.js';
import { freshGrant, inTime, LEAST_PATIENCE, tooSlow, type Won } from './attempt.js';
import { giveBack } from './give-back.js';
import type { LockRequest } from './request.js';
import { StoreError } from './store/store.js';

/** Turns a grant into a whole lease that the replicas have too, or gives it back. */
export async function replicate(request: LockRequest, { claim, grant }: Won): Promise<Won> {
  try {
    const sentAt = now();
    if (!(await inTime(request, request.store.extend(claim, claim.ttl)))) {
      throw new StoreError(unavailable('The grant was gone before replicas confirmed it'), false);
    }
    const confirmed = freshGrant(grant.token, sentAt, claim.ttl);
    if (!confirmed) throw tooSlow(request);
    return { claim, grant: confirmed };
  } catch (error) {
    // The master is probably well, so the lock can be free by the time the caller hears of this.
    await within(giveBack(request, claim), LEAST_PATIENCE, ignore, request.signal);
    throw error;
  }
}
