import type { AmbientSession } from '../core/context.js';
import type { Facts } from '../core/events.js';
import { now } from '../core/waiting.js';
import { UNUSABLE } from './codec.js';
import { type CacheCallEvent, cacheCall } from './events.js';
import { claimLease, loadWithLease, loadWithoutLease, newToken, type Outcome } from './load.js';
import type { Copy } from './local-copies.js';
import { Miss } from './miss.js';
import type { Call, Plan } from './plan.js';
import { callFromLoad, enclosingLoad, outsideLoads, runAsLoad } from './recursion.js';
import { isInvalidated, openSession, outsideSessions } from './sessions.js';
import type { Entry, Lookup } from './store.js';

/** Takes the outcome of a call, while somebody listens. */
type Report = Facts<CacheCallEvent> | undefined;

/** One call of a cached function. Not `async`, so that a local hit makes no promise. */
export function answer(plan: Plan, self: unknown, args: unknown[]): Promise<unknown> {
  return cacheCall.hasSubscribers
    ? observe(plan, self, args)
    : respond(plan, self, args, undefined);
}

function observe(plan: Plan, self: unknown, args: unknown[]): Promise<unknown> {
  const facts = { name: plan.definition.name, outcome: 'bypass' } as const;
  return cacheCall.trace(facts, (report) => respond(plan, self, args, report));
}

function respond(plan: Plan, self: unknown, args: unknown[], report: Report): Promise<unknown> {
  try {
    const { lifecycle } = plan.space;
    if (lifecycle.closing) {
      // The work that is being drained may still need its cached functions.
      lifecycle.assertNotReleased();
      return plan.runOrigin({ self, args });
    }
    const key = plan.keyOf(self, args);
    const session = openSession();
    const localHit = session ? undefined : plan.local?.get(key);
    if (localHit) {
      plan.stats.hits++;
      plan.stats.localHits++;
      if (report) report.outcome = 'localHit';
      return localHit;
    }

    const call = plan.describe(self, args, key);
    const load = enclosingLoad();
    return load
      ? callFromLoad(load, plan, call, () => lookUp(plan, call, session, report))
      : lookUp(plan, call, session, report);
  } catch (error) {
    return Promise.reject(error);
  }
}

function lookUp(
  plan: Plan,
  call: Call,
  session: AmbientSession | undefined,
  report: Report,
): Promise<unknown> {
  if (session && isInvalidated(session, plan.space, call.slot)) {
    plan.stats.misses++;
    return runAsLoad(plan, call);
  }
  const { lifecycle } = plan.space;
  const copy = plan.local?.reserve(call.key, call.slot);
  lifecycle.extend();
  return plan.read(call.slot).then((lookup) => {
    try {
      const value = hit(plan, call, lookup, copy, report);
      return value === UNUSABLE ? miss(plan, call, lookup, session, report) : value;
    } finally {
      lifecycle.leave();
    }
  });
}

function hit(
  plan: Plan,
  call: Call,
  { entry }: Lookup,
  copy: Copy | undefined,
  report: Report,
): unknown {
  const staleFor = !entry
    ? Infinity
    : entry.freshUntil === Infinity
      ? -1
      : now() - entry.freshUntil;
  const usable = entry && staleFor < plan.settings.staleWhileRevalidate;
  const value = usable ? plan.codec.decode(entry.payload) : UNUSABLE;
  if (copy) {
    const fresh = entry && value !== UNUSABLE && staleFor < 0;
    if (fresh) plan.local?.fill(copy, value, entry.payload, entry.freshUntil);
    else plan.local?.cancel(copy);
  }
  if (value === UNUSABLE) return value;
  plan.stats.hits++;
  if (report) report.outcome = staleFor < 0 ? 'hit' : 'stale';
  if (staleFor >= 0) {
    plan.stats.staleHits++;
    // Nobody waits for the refresh, so it is no part of the caller's session or load.
    void outsideLoads(() => outsideSessions(() => revalidate(plan, call)));
  }
  return value;
}

async function miss(
  plan: Plan,
  call: Call,
  lookup: Lookup,
  session: unknown,
  report: Report,
): Promise<unknown> {
  const { lifecycle } = plan.space;
  plan.stats.misses++;
  if (lookup.failure) plan.redisFailed(lookup.failure);
  else if (report) report.outcome = 'miss';
  const { redisFailures } = plan;
  lifecycle.extend();
  try {
    // Inside a session the function sees uncommitted rows, so its result is the caller's alone.
    // Nor may it wait for a load that might need the connection that the session holds.
    if (session) return await runAsLoad(plan, call);
    const { owner, value, payload } = await sharedOutcome(plan, call, lookup);
    if (owner === call) return value;
    const own = payload === undefined ? UNUSABLE : plan.codec.copy(payload);
    return own === UNUSABLE ? await runAsLoad(plan, call) : own;
  } catch (err) {
    const { staleIfError } = plan.settings;
    if (staleIfError === 0 || !lookup.entry) throw err;
    // It may have been invalidated while the function ran, so it is read again, unless that would
    // cost a second timeout.
    const stale =
      plan.redisFailures === redisFailures
        ? await glance(plan, call, staleIfError, lookup.entry)
        : valueWithin(plan, lookup.entry, staleIfError);
    if (stale === UNUSABLE) throw err;
    plan.warn('The function failed, so its stale result is served', { err });
    if (report) report.outcome = 'stale';
    return stale;
  } finally {
    lifecycle.leave();
  }
}

function sharedOutcome(plan: Plan, call: Call, lookup: Lookup): Promise<Outcome> {
  const start = () =>
    lookup.failure ? loadWithoutLease(plan, call) : new Miss(plan, call).outcome;
  lookup.outcome ??= outsideSessions(start);
  return lookup.outcome;
}

async function revalidate(plan: Plan, call: Call): Promise<void> {
  const { revalidating, space } = plan;
  if (revalidating.has(call.slot.id)) return;
  revalidating.add(call.slot.id);
  space.lifecycle.extend();
  try {
    const token = newToken();
    const grant = await claimLease(plan, call, { token }).catch(plan.redisFailed);
    if (grant?.kind === 'lease') await loadWithLease(plan, call, token, 'revalidation');
  } catch (err) {
    plan.warn('A refresh failed, so the stale result stays', { err });
  } finally {
    revalidating.delete(call.slot.id);
    space.lifecycle.leave();
  }
}

/** The stored value, if it is fresh or has been stale for less than `grace`. */
export async function glance(
  plan: Plan,
  call: Call,
  grace: number,
  ifUnreadable?: Entry,
): Promise<unknown> {
  const lookup = await plan.glance(call.slot);
  if (lookup.failure) plan.redisFailed(lookup.failure);
  return valueWithin(plan, lookup.failure ? ifUnreadable : lookup.entry, grace);
}

function valueWithin(plan: Plan, entry: Entry | undefined, grace: number): unknown {
  return entry && now() - entry.freshUntil < grace ? plan.codec.decode(entry.payload) : UNUSABLE;
}
