import type { Entry } from '../cache-store.js';
import { type EntryRef, type FunctionSpec, functionGroup, tagGroup } from '../entry-ref.js';

// The stored format, version 1. scripts.ts holds its other half.
// docs/internals/cache.md describes it.

/** Hash tags whose Cluster slots lie evenly apart, so that they spread over up to 32 masters. */
const SHARD_TAGS =
  '973 1645 25 1755 180 1288 1006 1398 1653 293 138 383 1556 1025 1446 1135 1040 348 1150 258 63 168 935 695 496 708 586 618 793 528 1730 40';

const BASE64URL = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_';

/** A flag and 13 digits: the time in Redis's milliseconds at which the entry stops being fresh. */
const REVISION_LENGTH = 14;
const ENDS_WHEN_STALE = 'F'.charCodeAt(0);
const SPACE = ' '.charCodeAt(0);
const COMMA = ','.charCodeAt(0);
const NEWLINE = '\n'.charCodeAt(0);
const NO_MATCH = -1;

/** What the keys of each shard start with. A single server has only the first. */
export function shardBases(prefix: string, isCluster: boolean): string[] {
  const tags = SHARD_TAGS.split(' ', isCluster ? undefined : 1);
  return tags.map((tag) => `${prefix}:cache:v1:{${tag}}:`);
}

export function shardIndex(hash: string, shards: number): number {
  return shards === 1 ? 0 : BASE64URL.indexOf(hash.charAt(0)) % shards;
}

export function noticeChannel(prefix: string, keySpace: string): string {
  return `${prefix}:cache:v1:${keySpace}`;
}

export const entryKey = (base: string, ref: EntryRef) => `${base}e:${ref.id}`;

export const functionStampKey = (base: string, spec: FunctionSpec) =>
  `${base}s:${functionGroup(spec)}`;

export const tagStampKey = (base: string, tag: string) => `${base}s:${tagGroup(tag)}`;

/** Redis's clock, and the monotonic time just before it was asked for. */
export interface ClockReading {
  readonly server: number;
  readonly local: number;
}

/**
 * The entry in `stored`, if it was written under the `stamps` that its groups have now. Comparing
 * byte by byte is several times cheaper than making text of the header.
 */
export function readEntry(
  stored: Buffer,
  ref: EntryRef,
  stamps: readonly (Buffer | null | undefined)[],
  clock: ClockReading | undefined,
): Entry | undefined {
  let position = REVISION_LENGTH;
  let separator = SPACE;
  if (ref.tags.length === 0 && stored[position++] !== SPACE) return undefined;
  for (const tag of ref.tags) {
    position = afterText(stored, position, separator, tag);
    separator = COMMA;
  }
  separator = SPACE;
  for (const stamp of stamps) {
    position = stamp ? afterBytes(stored, position, separator, stamp) : NO_MATCH;
    separator = COMMA;
  }
  position = afterText(stored, position, SPACE, ref.spec.format);
  if (position === NO_MATCH || stored[position] !== NEWLINE) return undefined;
  return { payload: stored.subarray(position + 1), freshUntil: freshUntil(stored, clock) };
}

/** For an entry whose signature a script has checked already. */
export function readCheckedEntry(stored: Buffer, clock: ClockReading): Entry {
  const payload = stored.subarray(stored.indexOf(NEWLINE) + 1);
  return { payload, freshUntil: freshUntil(stored, clock) };
}

export function revisionOf(stored: Buffer): string {
  return stored.toString('latin1', 0, REVISION_LENGTH);
}

function freshUntil(stored: Buffer, clock: ClockReading | undefined): number {
  if (!clock) return stored[0] === ENDS_WHEN_STALE ? Infinity : -Infinity;
  return clock.local + Number(stored.toString('latin1', 1, REVISION_LENGTH)) - clock.server;
}

function afterText(stored: Buffer, start: number, separator: number, text: string): number {
  if (start === NO_MATCH || stored[start] !== separator) return NO_MATCH;
  for (let index = 0; index < text.length; index++) {
    if (stored[start + 1 + index] !== text.charCodeAt(index)) return NO_MATCH;
  }
  return start + 1 + text.length;
}

function afterBytes(stored: Buffer, start: number, separator: number, bytes: Buffer): number {
  if (start === NO_MATCH || stored[start] !== separator) return NO_MATCH;
  for (let index = 0; index < bytes.length; index++) {
    if (stored[start + 1 + index] !== bytes[index]) return NO_MATCH;
  }
  return start + 1 + bytes.length;
}
