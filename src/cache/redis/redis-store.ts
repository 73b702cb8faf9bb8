import { ignore, now, within } from '../../core/waiting.js';
import type { RedisBackend } from '../../redis/backend.js';
import type { Subscription } from '../../redis/subscriber.js';
import type { Scope, Slot } from '../slot.js';
import type {
  CacheStore,
  Claim,
  Grant,
  Lifetime,
  Payload,
  Reader,
  StoreListener,
} from '../store.js';
import { BatchingReader } from './batching-reader.js';
import { ClusterBound } from './cluster-bound.js';
import { noticeChannel, readCheckedEntry, revisionOf, shardBases, shardIndex } from './layout.js';
import * as scripts from './scripts.js';
import { Shard } from './shard.js';

/** Over all shards. */
const MOST_COMMANDS_IN_FLIGHT = 512;

export class RedisCacheStore implements CacheStore {
  readonly notices: Subscription;
  readonly #shards: readonly Shard[];
  readonly #bounds = new WeakMap<Scope, ClusterBound>();

  constructor(backend: RedisBackend, prefix: string, listener: StoreListener) {
    const channel = noticeChannel(prefix, backend.keySpace);
    this.#shards = shardBases(prefix, backend.isCluster).map(
      (base, _index, all) =>
        new Shard(backend, base, channel, MOST_COMMANDS_IN_FLIGHT / all.length),
    );
    this.notices = backend.subscriber.listen(channel, {
      onDrop: () => listener.onDrop(),
      onMessage: (message) => {
        const subject = message.slice(1);
        if (message[0] === 'l') listener.onLeaseEnd(subject);
        if (message[0] === 'e') listener.onEntryGone(subject);
        if (message[0] === 'g') listener.onGroupGone(subject);
      },
    });
  }

  reader(scope: Scope): Reader {
    return new BatchingReader(scope, this.#shards).read;
  }

  async acquire(slot: Slot, claim: Claim): Promise<Grant> {
    const { token, force = false, overdue = '', unusable = '' } = claim;
    const { leaseTtl, timeout } = slot.scope;
    const args = [...lease(slot, token), leaseTtl, +force, overdue, unusable];
    const shard = this.#shardOf(slot);
    const local = now();
    const [kind, detail, server] = await (force
      ? shard.insist(scripts.acquire, args, timeout)
      : shard.attempt(scripts.acquire, args, timeout));

    if (`${kind}` === 'lease') return { kind: 'lease', revision: `${detail}` };
    if (`${kind}` === 'taken') return { kind: 'taken', holder: `${detail}` };
    const clock = { server: Number(`${server}`) + 1, local };
    return { kind: 'entry', entry: readCheckedEntry(detail, clock), revision: revisionOf(detail) };
  }

  async renew(slot: Slot, token: string): Promise<boolean> {
    const { leaseTtl, timeout } = slot.scope;
    const args = [...lease(slot, token), leaseTtl];
    return Number(await this.#shardOf(slot).insist(scripts.renew, args, timeout)) === 1;
  }

  async write(slot: Slot, token: string, payload: Payload, lifetime: Lifetime): Promise<boolean> {
    const { scope } = slot;
    const args = [
      ...lease(slot, token),
      lifetime.freshFor,
      lifetime.staleFor,
      scope.maxEntries,
      +scope.hasLocalCopies,
      +lifetime.replaces,
      typeof payload === 'string'
        ? payload
        : Buffer.from(payload.buffer, payload.byteOffset, payload.byteLength),
    ];
    const written = Number(await this.#shardOf(slot).attempt(scripts.write, args, scope.timeout));
    if (written && scope.maxEntries && this.#shards.length > 1) {
      // A trim that fails is made up for by the next one.
      await within(this.#bound(scope).afterWrite().catch(ignore), scope.timeout, ignore);
    }
    return written === 1;
  }

  async release(slot: Slot, token: string): Promise<void> {
    // Sent during an outage too: it follows a claim that a silent Redis may yet grant.
    await this.#shardOf(slot).once(scripts.release, lease(slot, token), slot.scope.timeout);
  }

  async invalidate(slot: Slot): Promise<void> {
    await this.#shardOf(slot).insist(scripts.invalidate, [slot.id], slot.scope.timeout);
  }

  async discard(slot: Slot, revision: string): Promise<void> {
    await this.#shardOf(slot).insist(scripts.discard, [slot.id, revision], slot.scope.timeout);
  }

  async invalidateGroup(group: string, timeout: number): Promise<() => Promise<void>> {
    const sweeps = await Promise.all(
      this.#shards.map(async (shard, index) => {
        let left = await shard.insist(scripts.invalidateGroup, [group, +(index === 0)], timeout);
        return async () => {
          while (left) left = await shard.insist(scripts.sweep, [group, left], timeout);
        };
      }),
    );
    return async () => {
      // One batch at a time, so that other commands never queue behind many.
      for (const sweep of sweeps) await sweep();
    };
  }

  #shardOf(slot: Slot): Shard {
    return this.#shards[shardIndex(slot, this.#shards.length)] as Shard;
  }

  #bound(scope: Scope): ClusterBound {
    const bound = this.#bounds.get(scope) ?? new ClusterBound(scope, this.#shards);
    this.#bounds.set(scope, bound);
    return bound;
  }
}

function lease(slot: Slot, token: string): string[] {
  return [slot.id, slot.tags.join(), slot.scope.format, token];
}
