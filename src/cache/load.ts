import { randomUUID } from 'node:crypto';
import { ignore, now } from '../core/waiting.js';
import { UNUSABLE } from './codec.js';
import type { Call, Plan } from './plan.js';
import { runAsLoad } from './recursion.js';
import type { Claim, Grant, Payload } from './store.js';

/** What one run of the function, or one entry, gives to all the callers that were merged on it. */
export interface Outcome {
  /** The call that `value` belongs to. Every other one decodes its own from `payload`. */
  readonly owner: Call;
  readonly value: unknown;
  readonly payload: Payload | undefined;
  readonly stored?: boolean;
  /** Why a write that was tried may not have happened. */
  readonly writeFailure?: unknown;
}

export type Occasion = 'miss' | 'revalidation' | 'refresh';

export const newToken = randomUUID as () => string;

/** A claim that fails may still be granted, and others would wait for nobody. So it is withdrawn. */
export async function claimLease(plan: Plan, call: Call, claim: Claim): Promise<Grant> {
  try {
    return await plan.space.store.acquire(call.slot, claim);
  } catch (error) {
    endLease(plan, call, claim.token).catch(ignore);
    throw error;
  }
}

export async function loadWithoutLease(plan: Plan, call: Call): Promise<Outcome> {
  const faithful = keepsItsKey(plan, call);
  const value = await runAsLoad(plan, call);
  return outcomeOf(plan, call, value, faithful ? plan.codec.encode(value) : undefined);
}

/** The function runs later than it was called, and its caller may have changed an argument since. */
function keepsItsKey(plan: Plan, call: Call): boolean {
  let err: unknown;
  try {
    if (plan.keyOf(call.self, call.args) === call.key) return true;
  } catch (error) {
    err = error;
  }
  plan.warn('The arguments changed after the call, so its result is not cached', { err });
  return false;
}

/** Runs the function under a granted lease, and ends the lease whatever happens. */
export async function loadWithLease(
  plan: Plan,
  call: Call,
  token: string,
  occasion: Occasion,
): Promise<Outcome> {
  const { flights } = plan.space;
  const flight = runAndStore(plan, call, token, occasion);
  flights.set(token, flight);
  try {
    return await flight;
  } finally {
    flights.delete(token);
  }
}

async function runAndStore(
  plan: Plan,
  call: Call,
  token: string,
  occasion: Occasion,
): Promise<Outcome> {
  const { codec, definition } = plan;
  const release = () => endLease(plan, call, token).catch(plan.redisFailed);
  let value: unknown;
  let unwanted: unknown;
  let faithful = keepsItsKey(plan, call);
  const stopRenewing = keepLease(plan, call, token);
  try {
    value = await runAsLoad(plan, call);
    unwanted = definition.unless?.call(call.self, value, ...call.args);
  } catch (error) {
    await release();
    throw error;
  } finally {
    stopRenewing();
  }

  // The caller of a revalidation has its answer, and is free to reuse the arguments during the run.
  if (occasion === 'revalidation') faithful &&= keepsItsKey(plan, call);
  const payload = faithful ? codec.encode(value) : undefined;
  if (unwanted || payload === undefined || !codec.mayStore(value, payload)) {
    await release();
    return outcomeOf(plan, call, value, payload);
  }
  return store(plan, token, outcomeOf(plan, call, value, payload), payload, occasion === 'refresh');
}

async function store(
  plan: Plan,
  token: string,
  outcome: Outcome,
  payload: Payload,
  replaces: boolean,
): Promise<Outcome> {
  const { ttl, jitter, staleWhileRevalidate, staleIfError } = plan.settings;
  const { key, slot } = outcome.owner;
  const freshFor = Math.max(Math.round(ttl * (1 - jitter * Math.random())), 1);
  const staleFor = Math.max(staleWhileRevalidate, staleIfError);
  const freshUntil = now() + freshFor - 1;
  const copy = plan.local?.reserve(key, slot);
  let stored = false;
  try {
    stored = await plan.space.store.write(slot, token, payload, { freshFor, staleFor, replaces });
    return { ...outcome, stored };
  } catch (writeFailure) {
    plan.redisFailed(writeFailure);
    endLease(plan, outcome.owner, token).catch(ignore);
    return { ...outcome, writeFailure };
  } finally {
    const value = copy && stored ? plan.codec.copy(payload) : UNUSABLE;
    if (copy && value !== UNUSABLE) plan.local?.fill(copy, value, payload, freshUntil);
    else if (copy) plan.local?.cancel(copy);
  }
}

/** With a local tier the first caller gets a frozen copy too, so code behaves alike on a miss. */
function outcomeOf(plan: Plan, owner: Call, value: unknown, payload: Payload | undefined): Outcome {
  const frozen = plan.local && payload !== undefined ? plan.codec.copy(payload) : UNUSABLE;
  return { owner, value: frozen === UNUSABLE ? value : frozen, payload };
}

async function endLease(plan: Plan, call: Call, token: string): Promise<void> {
  const { store, abandoned } = plan.space;
  try {
    await store.release(call.slot, token);
  } catch (error) {
    abandoned.add(token);
    setTimeout(() => abandoned.delete(token), plan.settings.leaseTtl).unref();
    throw error;
  }
}

function keepLease(plan: Plan, call: Call, token: string): () => void {
  const renew = async () => {
    if (!(await plan.space.store.renew(call.slot, token))) clearInterval(timer);
  };
  const timer = setInterval(() => renew().catch(plan.redisFailed), plan.settings.leaseTtl / 3);
  timer.unref();
  return () => clearInterval(timer);
}
