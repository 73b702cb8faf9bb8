import { LONGEST_TIMER } from '../core/duration.js';
import { rule } from '../core/options.js';
import { ignore, within } from '../core/waiting.js';
import { answer, glance } from './answer.js';
import { UNUSABLE } from './codec.js';
import { cacheUnavailable } from './errors.js';
import { invalidateEntry, invalidateGroup } from './invalidation.js';
import { claimLease, loadWithLease, newToken } from './load.js';
import type { CacheStats, Call, Plan } from './plan.js';
import { callFromLoad, enclosingLoad, runAsLoad } from './recursion.js';
import { isInvalidated, openSession } from './sessions.js';
import { functionGroup } from './slot.js';

export interface CachedFunction<Args extends unknown[], Result> {
  (...args: Args): Promise<Result>;
  /** Once it resolves, no later call gets the old value. Rejects if Redis cannot be reached. */
  invalidate(...args: Args): Promise<void>;
  /** Invalidates every entry of this name and version. */
  clear(): Promise<void>;
  /** Runs the function now and stores its result. Others get the old value meanwhile. */
  refresh(...args: Args): Promise<Result>;
  /** What a call would get without running the function, or `undefined`. It is not a use. */
  peek(...args: Args): Promise<Result | undefined>;
  stats(): CacheStats;
  /** The same function, whose callers stop waiting on abort. A load that began goes on. */
  withSignal(signal: AbortSignal): CachedFunction<Args, Result>;
}

export type AnyCached = CachedFunction<unknown[], unknown>;

/** `receiver` is the `this` of every call. Without one, a call passes its own on. */
export function createCached(plan: Plan, receiver?: object, signal?: AbortSignal): AnyCached {
  const control =
    <Result>(act: (plan: Plan, call: Call) => Promise<Result>) =>
    (...args: unknown[]) =>
      abortable(signal, async () => act(plan, plan.describe(receiver, args)));

  const call = signal
    ? function (this: unknown, ...args: unknown[]) {
        return abortable(signal, () => answer(plan, receiver ?? this, args));
      }
    : function (this: unknown, ...args: unknown[]) {
        return answer(plan, receiver ?? this, args);
      };

  return Object.assign(call, {
    invalidate: control(invalidate),
    clear: () =>
      abortable(signal, () =>
        invalidateGroup(plan.space, plan.settings, functionGroup(plan.scope), plan.definition.name),
      ),
    refresh: control(refresh),
    peek: control(peek),
    stats: () => ({ ...plan.stats }),
    withSignal: (given: AbortSignal) => createCached(plan, receiver, rule.signal(given, 'signal')),
  });
}

export function abortable<Result>(
  signal: AbortSignal | undefined,
  start: () => Promise<Result>,
): Promise<Result> {
  if (signal?.aborted) return Promise.reject(signal.reason);
  return signal ? within(start(), LONGEST_TIMER, ignore as () => never, signal) : start();
}

function invalidate(plan: Plan, call: Call): Promise<void> {
  return invalidateEntry(plan, call.slot);
}

function peek(plan: Plan, call: Call): Promise<unknown> {
  return plan.space.lifecycle.follow(async () => {
    const session = openSession();
    if (session && isInvalidated(session, plan.space, call.slot)) return undefined;
    const value = await glance(plan, call, plan.settings.staleWhileRevalidate);
    return value === UNUSABLE ? undefined : value;
  });
}

function refresh(plan: Plan, call: Call): Promise<unknown> {
  const load = enclosingLoad();
  return load ? callFromLoad(load, plan, call, () => reload(plan, call)) : reload(plan, call);
}

function reload(plan: Plan, call: Call): Promise<unknown> {
  return plan.space.lifecycle.follow(async () => {
    if (openSession()) {
      await invalidate(plan, call);
      return runAsLoad(plan, call);
    }
    const token = newToken();
    const grant = await claimLease(plan, call, { token, force: true }).catch(refreshFailed);
    const { value, stored, writeFailure } = await loadWithLease(plan, call, token, 'refresh');
    if (writeFailure) refreshFailed(writeFailure);
    try {
      // The old value must not outlast a refresh whose own result was not stored. Any other lease
      // or entry began after this refresh did, and stays.
      if (!stored && grant.kind === 'lease') {
        await plan.space.store.discard(call.slot, grant.revision).catch(refreshFailed);
      }
    } finally {
      plan.space.localCopies.dropEntry(call.slot.id);
    }
    return value;
  });
}

function refreshFailed(cause: unknown): never {
  throw cacheUnavailable('refresh', cause);
}
