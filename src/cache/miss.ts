import { deferred, ignore, now, within } from '../core/waiting.js';
import { UNUSABLE } from './codec.js';
import { claimLease, loadWithLease, loadWithoutLease, newToken, type Outcome } from './load.js';
import type { Call, Plan } from './plan.js';
import type { Grant } from './store.js';

/** How soon a waiter looks again when no notice comes, because it was lost or the holder died. */
const LOOK_AGAIN = 200;
/** The load that a call finds, and the one that takes over from it. */
const MOST_LOADS_AWAITED = 2;

/**
 * Finds a result for a call that missed: from a lease of its own, or from whoever holds the lease.
 * A call joins a load only after the store has named that load's lease as the current one, and so
 * never joins a load that was invalidated before the call began.
 */
export class Miss {
  readonly outcome: Promise<Outcome>;
  readonly #plan: Plan;
  readonly #call: Call;
  readonly #token = newToken();
  /** The leases that were each given `maxWait`. No other is ever cancelled. */
  readonly #awaited: string[] = [];
  #deadline = Infinity;
  /** The revision of an entry that could not be decoded. */
  #unusable: string | undefined;
  #overdue: string | undefined;
  /** The lease elsewhere that this miss waits for, on behalf of all later callers here. */
  #following: string | undefined;

  constructor(plan: Plan, call: Call) {
    this.#plan = plan;
    this.#call = call;
    this.outcome = this.#resolve();
  }

  async #resolve(): Promise<Outcome> {
    for (;;) {
      // Watching starts before asking, since the notice may overtake the answer.
      const woken = deferred();
      const stopWatching = this.#plan.space.watch(this.#call.slot.id, woken.resolve);
      try {
        const outcome = await this.#round(woken.promise);
        if (outcome) return outcome;
      } finally {
        stopWatching();
      }
    }
  }

  async #round(woken: Promise<void>): Promise<Outcome | undefined> {
    const plan = this.#plan;
    const call = this.#call;
    const wasListening = plan.space.store.notices.active;
    const claim = { token: this.#token, overdue: this.#overdue, unusable: this.#unusable };
    const grant: Grant | undefined = await claimLease(plan, call, claim).catch((error) => {
      plan.redisFailed(error);
      return undefined;
    });

    if (grant?.kind === 'taken' && this.#mayWaitFor(grant.holder)) {
      return this.#waitFor(grant.holder, wasListening ? woken : undefined);
    }
    this.#follow(undefined);
    if (grant?.kind === 'lease') return loadWithLease(plan, call, this.#token, 'miss');
    if (grant?.kind !== 'entry') return loadWithoutLease(plan, call);

    const { payload } = grant.entry;
    const value = plan.codec.decode(payload);
    if (value !== UNUSABLE) return { owner: call, value, payload };
    // Somebody else keeps writing entries that this process cannot use.
    if (this.#unusable) return loadWithoutLease(plan, call);
    this.#unusable = grant.revision;
    return undefined;
  }

  /** A successor gets time of its own, or the callers behind a hung load would cancel each other. */
  #mayWaitFor(holder: string): boolean {
    if (this.#awaited.includes(holder)) return true;
    if (this.#awaited.length === MOST_LOADS_AWAITED) return now() < this.#deadline;
    this.#awaited.push(holder);
    this.#deadline = now() + this.#plan.settings.maxWait;
    return true;
  }

  async #waitFor(holder: string, woken: Promise<void> | undefined): Promise<Outcome | undefined> {
    const { flights, abandoned, store } = this.#plan.space;
    const left = this.#deadline - now();
    if (left <= 0 || abandoned.has(holder)) {
      if (this.#awaited.includes(holder) || abandoned.has(holder)) this.#overdue = holder;
      return undefined;
    }
    const flight = holder === this.#following ? undefined : flights.get(holder);
    if (flight) {
      this.#follow(undefined);
      return within(flight, left, () => undefined);
    }
    this.#follow(holder);
    // Without a subscription, looking again once it is there makes up for a notice sent meanwhile.
    const signal = woken ?? store.notices.activate(this.#plan.scope.timeout).catch(forever);
    await within(signal, Math.min(left, LOOK_AGAIN), ignore);
    return undefined;
  }

  #follow(holder: string | undefined): void {
    const { flights } = this.#plan.space;
    if (this.#following && flights.get(this.#following) === this.outcome) {
      flights.delete(this.#following);
    }
    this.#following = holder;
    if (holder) flights.set(holder, this.outcome);
  }
}

function forever(): Promise<never> {
  return new Promise(ignore);
}
