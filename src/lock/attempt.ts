import { ReplyDeadline } from '../core/alarm.js';
import { LONGEST_TIMER } from '../core/duration.js';
import { deferred, now, untilAborted } from '../core/waiting.js';
import { timedOut } from '../redis/errors.js';
import { lockError } from './errors.js';
import { giveBack } from './give-back.js';
import { type Grant, type LockRequest, trustedUntil } from './request.js';
import { type Answer, type Claim, StoreError } from './store/store.js';

/** However near the deadline is, Redis gets this long to answer. */
export const LEAST_PATIENCE = 1000;

/** Gives back whatever comes of a claim whose caller did not get the answer. */
export function abandon(request: LockRequest, claim: Claim, answer: Promise<Answer>): void {
  const { lifecycle } = request;
  const undo = (late: Answer) => late.kind !== 'refused' && void giveBack(request, claim);
  const revoke = (error: unknown) =>
    error instanceof StoreError && error.inDoubt && void giveBack(request, claim, 'revoke');

  lifecycle.extend();
  void answer.then(undo, revoke).finally(() => lifecycle.leave());
}

/** Stops waiting for the store at the request's deadline or signal. */
export function inTime<Result>(request: LockRequest, answer: Promise<Result>): Promise<Result> {
  const patience = Math.max(request.deadline - now(), LEAST_PATIENCE);
  if (!request.signal && patience >= request.commandTimeout) return answer;
  const expiry = deferred<never>();
  const deadline = new ReplyDeadline(Math.min(patience, LONGEST_TIMER), () =>
    expiry.reject(new StoreError(timedOut('Redis did not answer', patience), true)),
  );
  const first = Promise.race([answer, expiry.promise]);
  return (request.signal ? untilAborted(first, request.signal) : first).finally(() =>
    deadline.cancel(),
  );
}

/** The grant, unless its answer took so long that the lease may be over. */
export function freshGrant(token: number, since: number, length: number): Grant | undefined {
  return now() < trustedUntil(since, length) ? { token, since, length } : undefined;
}

/** Turns a failure of the store into the user's error. An abort or a closed pool passes through. */
export function unavailable(request: LockRequest, error: unknown): unknown {
  if (!(error instanceof StoreError)) return error;
  return lockError(request, 'LOCK_UNAVAILABLE', 'is unavailable', error.cause);
}

export function tooSlow({ terms }: LockRequest): StoreError {
  return new StoreError(timedOut('Redis did not answer, with a ttl this short,', terms.ttl), false);
}

export interface Won {
  readonly claim: Claim;
  readonly grant: Grant;
}

/** Makes up to `count` attempts with no delay, and none of them joins the queue. */
export async function attempt(request: LockRequest, count: number): Promise<Won | undefined> {
  let wasSlow = false;
  for (let made = 0; made < count; ) {
    const claim = request.store.claim(request.terms);
    const sentAt = now();
    const asked = request.store.take(claim, false);
    let answer: Answer;
    try {
      answer = await inTime(request, asked);
    } catch (error) {
      abandon(request, claim, asked);
      throw error;
    }
    if (answer.kind !== 'granted') {
      if (now() >= request.deadline) break;
      made++;
      continue;
    }
    const grant = freshGrant(answer.token, sentAt, claim.ttl);
    if (grant) return { claim, grant };
    // Connecting may have used up a short lease, so this gets one more chance.
    void giveBack(request, claim);
    if (wasSlow) throw tooSlow(request);
    wasSlow = true;
  }
  return undefined;
}
