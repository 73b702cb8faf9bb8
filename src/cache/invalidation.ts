import { exponentialDelay } from '../core/backoff.js';
import { sleep } from '../core/waiting.js';
import { cacheUnavailable } from './errors.js';
import { markInvalidated, openSession } from './sessions.js';
import type { CacheSettings } from './settings.js';
import type { Slot } from './slot.js';
import type { Space } from './space.js';

const RETRIES_AFTER_COMMIT = 10;
const retryDelay = exponentialDelay('100ms', 2, { max: '5s' });

export function invalidateEntry(space: Space, settings: CacheSettings, slot: Slot): Promise<void> {
  return invalidate(space, settings, slot.id, async () => {
    // This process must not wait for its own notice, which may never come.
    await space.store.invalidate(slot).finally(() => space.onEntryGone(slot.id));
  });
}

export function invalidateGroup(
  space: Space,
  settings: CacheSettings,
  group: string,
): Promise<void> {
  return invalidate(space, settings, group, async () => {
    const freeSpace = await space.store
      .invalidateGroup(group, settings.timeout)
      .finally(() => space.onGroupGone(group));
    await freeSpace().catch((err) => {
      space.warnings.warn(settings.logger, 'Invalidated entries stay in Redis until they expire', {
        err,
      });
    });
  });
}

async function invalidate(
  space: Space,
  settings: CacheSettings,
  subject: string,
  perform: () => Promise<void>,
): Promise<void> {
  const tracked = () => space.lifecycle.follow(perform);
  const session = openSession();
  if (!session) {
    space.lifecycle.assertNotReleased();
    return tracked().catch((cause) => {
      throw cacheUnavailable('invalidate', cause);
    });
  }
  // Before the commit, another caller would load the old rows straight back into the cache.
  markInvalidated(session, space, subject);
  session.afterCommit(() =>
    tracked().catch((err) => {
      space.warnings.warn(
        settings.logger,
        'An invalidation failed after its commit, and is retried',
        { err },
      );
      space.lifecycle
        .follow(() => retry(perform))
        .catch((last) => {
          space.warnings.warn(settings.logger, 'Gave up an invalidation after its commit', {
            err: last,
          });
        });
    }),
  );
}

async function retry(perform: () => Promise<void>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    await sleep(retryDelay(attempt));
    try {
      return await perform();
    } catch (error) {
      if (attempt === RETRIES_AFTER_COMMIT) throw error;
    }
  }
}
