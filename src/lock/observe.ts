import { deferred } from '../core/waiting.js';
import { LockError } from './errors.js';
import { type LockAcquireEvent, lockAcquire, lockHold, lockLost } from './events.js';
import { Lease } from './lease.js';

export function observeAcquire<Held>(
  prefix: string,
  keys: readonly string[],
  signal: AbortSignal | undefined,
  take: () => Promise<Held>,
): Promise<Held> {
  return lockAcquire.trace({ prefix, keys: [...keys], outcome: 'acquired' }, (event) =>
    take().catch((error) => {
      event.outcome = signal?.aborted && error === signal.reason ? 'aborted' : outcomeOf(error);
      throw error;
    }),
  );
}

function outcomeOf(error: unknown): LockAcquireEvent['outcome'] {
  const code = error instanceof LockError && error.code;
  return code === 'LOCK_TAKEN' ? 'taken' : code === 'LOCK_TIMEOUT' ? 'timeout' : 'failed';
}

export function isHoldObserved(): boolean {
  return lockHold.hasSubscribers || lockLost.hasSubscribers;
}

/** The hold lasts as long as `work`. Without that, it lasts until every lease has been released. */
export function observeHold(leases: readonly Lease[], work?: () => unknown): Promise<unknown> {
  const { prefix } = leases[0] as Lease;
  const keys = leases.map((lease) => lease.key);
  return lockHold.trace({ prefix, keys, outcome: 'released' }, (event) => {
    const publishLoss = lockLost.boundToCaller();
    const releases = leases.map((lease) => {
      const released = deferred();
      Lease.watch(lease, {
        onRelease: released.resolve,
        onLoss(reason) {
          event.outcome = 'lost';
          publishLoss({ prefix, key: lease.key, reason });
        },
      });
      return released.promise;
    });
    return work ? work() : Promise.all(releases);
  });
}
