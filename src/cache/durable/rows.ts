import { hash } from 'node:crypto';
import type { AmbientSession } from '../../core/context.js';
import { perRelease } from '../../core/copies.js';
import { getOrCreate } from '../../core/maps.js';
import type { Receipt } from '../../core/outbox.js';
import type { RedisBackend } from '../../redis/backend.js';
import type { CacheInvalidationEvent } from '../events.js';
import type { Namespace } from '../namespace.js';
import { type DurableDatabase, outboxOf } from './database.js';

// The cache's half of the stored format, version 1. docs/internals/cache.md describes it.

export interface Invalidation extends Pick<CacheInvalidationEvent, 'target' | 'name'> {
  /** An entry's id, or a group. */
  readonly id: string;
}

/** What the rows of one namespace have in common. */
export interface Place {
  readonly scope: string;
  readonly server: string;
}

/** A `memory://` cache has none: it cannot be away, and its entries end with the process. */
const places = perRelease('cache.places', () => new WeakMap<Namespace, Place>());

const digest = (text: string) => hash('sha256', text, 'base64url').slice(0, 22);

/** From now on, the durable variants of `namespace` write rows with the place that this gives. */
export function assignPlace(namespace: Namespace, prefix: string, backend: RedisBackend): Place {
  return getOrCreate(places, namespace, () => ({
    scope: digest(`${prefix}:cache:v1:${backend.keySpace}`),
    server: backend.server ? digest(backend.server) : '',
  }));
}

/** Adds a row to the session's transaction, if that belongs to one of `databases`. */
export function record(
  databases: readonly DurableDatabase[],
  session: AmbientSession,
  namespace: Namespace,
  { target, id }: Invalidation,
): Receipt | undefined {
  const place = places.get(namespace);
  if (!place) return undefined;
  const row = { subject: `${target === 'entry' ? 'e' : 'g'}${id}`, server: place.server };
  const outboxes = [...databases.map(outboxOf), ...(target === 'tag' ? namespace.tagOutboxes : [])];
  for (const outbox of outboxes) {
    const receipt = outbox.record(session, place.scope, row);
    if (receipt) return receipt;
  }
  return undefined;
}

export function invalidationOf(subject: string): Invalidation {
  const id = subject.slice(1);
  const [first = '', second = ''] = id.split(':');
  if (subject.startsWith('e')) return { target: 'entry', id, name: decodeURIComponent(first) };
  if (first === 'f') return { target: 'function', id, name: decodeURIComponent(second) };
  return { target: 'tag', id, name: undefined };
}
