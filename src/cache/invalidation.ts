import { exponentialDelay } from '../core/backoff.js';
import { ClosedError } from '../core/errors.js';
import { sleep } from '../core/waiting.js';
import { cacheUnavailable } from './errors.js';
import { type CacheInvalidationEvent, cacheInvalidation } from './events.js';
import type { Plan } from './plan.js';
import { markInvalidated, openSession } from './sessions.js';
import type { CacheSettings } from './settings.js';
import type { Slot } from './slot.js';
import type { Space } from './space.js';

const RETRIES_AFTER_COMMIT = 10;
const retryDelay = exponentialDelay('100ms', 2, { max: '5s' });

export function invalidateEntry({ space, settings, definition }: Plan, slot: Slot): Promise<void> {
  const perform = async () => {
    // This process must not wait for its own notice, which may never come.
    await space.store.invalidate(slot).finally(() => space.onEntryGone(slot.id));
  };
  return invalidate(space, settings, slot.id, observed(perform, 'entry', definition.name));
}

/** `name` is that of the function, for a group that is not a tag's. */
export function invalidateGroup(
  space: Space,
  settings: CacheSettings,
  group: string,
  name?: string,
): Promise<void> {
  const perform = async () => {
    const freeSpace = await space.store
      .invalidateGroup(group, settings.timeout)
      .finally(() => space.onGroupGone(group));
    await freeSpace().catch((err) => {
      space.warnings.warn(settings.logger, 'Invalidated entries stay in Redis until they expire', {
        err,
      });
    });
  };
  return invalidate(space, settings, group, observed(perform, name ? 'function' : 'tag', name));
}

function observed(
  perform: () => Promise<void>,
  target: CacheInvalidationEvent['target'],
  name: string | undefined,
): () => Promise<void> {
  if (!cacheInvalidation.hasSubscribers) return perform;
  return () => cacheInvalidation.trace({ target, name }, perform);
}

async function invalidate(
  space: Space,
  settings: CacheSettings,
  subject: string,
  perform: () => Promise<void>,
): Promise<void> {
  space.lifecycle.assertNotReleased();
  const session = openSession();
  if (session) {
    // Before the commit, another caller would load the old rows straight back into the cache.
    markInvalidated(session, space, subject);
    session.afterCommit(() => afterCommit(space, settings, perform));
    return;
  }
  await space.lifecycle.follow(perform).catch((cause) => {
    throw cacheUnavailable('invalidate', cause);
  });
}

/** The commit stands whatever happens here, and the session waits for the first try alone. */
async function afterCommit(space: Space, settings: CacheSettings, perform: () => Promise<void>) {
  const warn = (message: string) => (err: unknown) =>
    space.warnings.warn(settings.logger, message, { err });
  try {
    await space.lifecycle.follow(perform);
  } catch (error) {
    warn('An invalidation failed after its commit, and is retried')(error);
    space.lifecycle
      .follow(() => retry(perform))
      .catch(warn('Gave up an invalidation after its commit, so an old value may be served'));
  }
}

async function retry(perform: () => Promise<void>): Promise<void> {
  for (let attempt = 1; ; attempt++) {
    await sleep(retryDelay(attempt));
    try {
      return await perform();
    } catch (error) {
      if (attempt === RETRIES_AFTER_COMMIT || error instanceof ClosedError) throw error;
    }
  }
}
