import { functionGroup, type Scope, type Slot, tagGroup } from '../slot.js';
import type { Entry } from '../store.js';

// The stored format, version 1. scripts.ts holds its other half, and docs/cache.md describes it.

/** Hash tags whose Cluster slots lie evenly apart, so that they spread over up to 32 masters. */
const SHARD_TAGS =
  '973 1645 25 1755 180 1288 1006 1398 1653 293 138 383 1556 1025 1446 1135 1040 348 1150 258 63 168 935 695 496 708 586 618 793 528 1730 40';

const BASE64URL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';

/** A flag and 13 digits: the time in Redis's milliseconds at which the entry stops being fresh. */
const REVISION_LENGTH = 14;
const ENDS_WHEN_STALE = 'F';

/** What the keys of each shard start with. A single server has only the first. */
export function shardBases(prefix: string, isCluster: boolean): string[] {
  const tags = SHARD_TAGS.split(' ', isCluster ? undefined : 1);
  return tags.map((tag) => `${prefix}:cache:v1:{${tag}}:`);
}

export function shardIndex(slot: Slot, shards: number): number {
  return shards === 1 ? 0 : BASE64URL.indexOf(slot.hash.charAt(0)) % shards;
}

export function noticeChannel(prefix: string, keySpace: string): string {
  return `${prefix}:cache:v1:${keySpace}`;
}

export const entryKey = (base: string, slot: Slot) => `${base}e:${slot.id}`;

export const functionStampKey = (base: string, scope: Scope) => `${base}s:${functionGroup(scope)}`;

export const tagStampKey = (base: string, tag: string) => `${base}s:${tagGroup(tag)}`;

/** Redis's clock, and the monotonic time just before it was asked for. */
export interface ClockReading {
  readonly server: number;
  readonly local: number;
}

/** The entry in `stored`, if it was written under the `stamps` that its groups have now. */
export function readEntry(
  stored: Buffer,
  slot: Slot,
  stamps: string,
  clock: ClockReading | undefined,
): Entry | undefined {
  const signature = ` ${slot.tags.join()} ${stamps} ${slot.scope.format}\n`;
  const headerLength = REVISION_LENGTH + signature.length;
  const header = stored.toString('latin1', 0, headerLength);
  if (header.slice(REVISION_LENGTH) !== signature) return undefined;
  return toEntry(header.slice(0, REVISION_LENGTH), stored.subarray(headerLength), clock);
}

/** For an entry whose signature a script has checked already. */
export function readCheckedEntry(stored: Buffer, clock: ClockReading): Entry {
  const revision = stored.toString('latin1', 0, REVISION_LENGTH);
  return toEntry(revision, stored.subarray(stored.indexOf('\n') + 1), clock);
}

function toEntry(revision: string, payload: Buffer, clock: ClockReading | undefined): Entry {
  if (!clock) {
    const freshUntil = revision[0] === ENDS_WHEN_STALE ? Infinity : -Infinity;
    return { payload, revision, freshUntil };
  }
  return { payload, revision, freshUntil: clock.local + Number(revision.slice(1)) - clock.server };
}
