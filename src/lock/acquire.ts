import { CallChain } from '../core/call-chain.js';
import { perRelease } from '../core/copies.js';
import { mergeSettings, rule } from '../core/options.js';
import { now } from '../core/waiting.js';
import { attempt, unavailable } from './attempt.js';
import { lockError } from './errors.js';
import { lockAcquire } from './events.js';
import { keyListRule, keyRule, storedName } from './keys.js';
import { Lease } from './lease.js';
import { LeaseGroup } from './lease-group.js';
import type { Lock, LockGroup } from './lock.js';
import { isHoldObserved, observeAcquire, observeHold } from './observe.js';
import { replicate } from './replicate.js';
import type { LockRequest } from './request.js';
import { type AcquireSettings, acquireRules } from './settings.js';
import type { State } from './state.js';
import { type LockStore, UNLIMITED } from './store/store.js';
import { Waiter } from './waiter.js';

interface Acquired {
  readonly store: LockStore;
  readonly leases: readonly Lease[];
  /** What the user gets. */
  readonly handle: Lock | LockGroup;
}

type Work = (lock: Lock | LockGroup) => unknown;

const NO_OPTIONS: AcquireSettings = {};
const NESTED = 'is held by this same chain of calls, which would wait for itself';

const running = perRelease('lock.running', () => new CallChain<Acquired>());
const workRule = rule.function<Work>();

/** Holds the keys while `work` runs. The error of `work` wins over the loss of a lock. */
export function runLocked(state: State, keys: unknown, work: unknown, options: unknown) {
  try {
    const callback = workRule(work, 'work');
    const acquiring = acquire(state, keys, options, true);
    return isHoldObserved() ? holdObserved(acquiring, callback) : hold(acquiring, callback);
  } catch (error) {
    return Promise.reject(error);
  }
}

/** Leaves the release to the caller. */
export async function acquireHandle(state: State, keys: unknown, options: unknown) {
  const { leases, handle } = await acquire(state, keys, options, false);
  if (isHoldObserved()) void observeHold(leases);
  return handle;
}

async function holdObserved(acquiring: Promise<Acquired>, callback: Work): Promise<unknown> {
  return observeHold((await acquiring).leases, () => hold(acquiring, callback));
}

async function hold(acquiring: Promise<Acquired>, callback: Work): Promise<unknown> {
  const acquired = await acquiring;
  const frame = running.open(acquired);
  let result: unknown;
  try {
    result = await running.inside(frame, () => callback(acquired.handle));
  } finally {
    running.close(frame);
    await acquired.handle.release();
  }
  throwIfLost(acquired.leases);
  return result;
}

function acquire(
  state: State,
  given: unknown,
  options: unknown,
  keepsProcessAlive: boolean,
): Promise<Acquired> {
  const isGroup = Array.isArray(given);
  const keys = isGroup ? keyListRule(given, 'key') : [keyRule(given, 'key')];
  const call = options === undefined ? NO_OPTIONS : mergeSettings(acquireRules, {}, options);
  if (!lockAcquire.hasSubscribers) return take(state, keys, isGroup, call, keepsProcessAlive);
  const work = take.bind(null, state, keys, isGroup, call, keepsProcessAlive);
  return observeAcquire(state.settings.prefix, keys, call.signal, work);
}

/** Takes all of the keys or none. */
async function take(
  state: State,
  keys: readonly string[],
  isGroup: boolean,
  call: AcquireSettings,
  keepsProcessAlive: boolean,
): Promise<Acquired> {
  const { store, settings, lifecycle } = state;
  call.signal?.throwIfAborted();
  const nested = running.isEmpty ? undefined : keys.find((key) => isHeldByCaller(state, key));
  const wait = nested === undefined && settings.wait;
  const deadline = wait ? now() + wait.timeout : Number.POSITIVE_INFINITY;
  const leases: Lease[] = [];

  lifecycle.enter();
  try {
    // Everyone takes keys in the same order, so no two callers wait for each other.
    for (const key of isGroup ? keys.toSorted() : keys) {
      const request = createRequest(state, key, call, deadline);
      try {
        // The attempt that follows the spins is the waiter's own, where there is one.
        const attempts = settings.spin + (wait ? 0 : 1);
        let won = attempts > 0 ? await attempt(request, attempts) : undefined;
        if (wait) won ??= await new Waiter(request, wait).run();
        if (!won) throw lockError(request, 'LOCK_TAKEN', key === nested ? NESTED : 'is taken');
        if (settings.replicas > 0) won = await replicate(request, won);
        leases.push(new Lease(request, won, keepsProcessAlive));
      } catch (error) {
        throw unavailable(request, error);
      }
      call.signal?.throwIfAborted();
    }
    if (!isGroup) return { store, leases, handle: leases[0] as Lease };
    const handle = new LeaseGroup(
      leases.toSorted((one, other) => keys.indexOf(one.key) - keys.indexOf(other.key)),
    );
    if (!handle.held) throwIfLost(leases);
    return { store, leases, handle };
  } catch (error) {
    for (const lease of leases) void lease.release();
    throw error;
  } finally {
    lifecycle.leave();
  }
}

function createRequest(
  { settings, store, lifecycle, commandTimeout, warnings }: State,
  key: string,
  { ttl = settings.ttl, signal }: AcquireSettings,
  deadline: number,
): LockRequest {
  const limit = settings.permits ?? (settings.shared ? UNLIMITED : 1);
  const name = storedName(settings.prefix, key);
  const { replicas, logger } = settings;
  const terms = { name, limit, ttl, replicas, timeout: commandTimeout, logger };
  return { settings, store, lifecycle, commandTimeout, warnings, key, terms, signal, deadline };
}

function isHeldByCaller({ store, settings }: State, key: string): boolean {
  const isSame = (lease: Lease) =>
    lease.key === key && lease.prefix === settings.prefix && lease.held;
  return running.find((outer) => outer.store === store && outer.leases.some(isSame)) !== undefined;
}

function throwIfLost(leases: readonly Lease[]): void {
  for (const lease of leases) {
    const loss = Lease.lossOf(lease);
    if (loss) throw loss;
  }
}
