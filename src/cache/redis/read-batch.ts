import { type Deferred, deferred, ignore, now } from '../../core/waiting.js';
import type { RedisClient } from '../../redis/target.js';
import { functionGroup, type Scope, type Slot } from '../slot.js';
import type { Lookup, Reader } from '../store.js';
import {
  type ClockReading,
  entryKey,
  functionStampKey,
  readEntry,
  shardIndex,
  tagStampKey,
} from './layout.js';
import { touch } from './scripts.js';
import type { Shard } from './shard.js';

/** Small enough that Redis answers one batch while this process decodes the one before. */
const BATCH_SIZE = 32;

interface Read extends Deferred<Lookup> {
  readonly slot: Slot;
}

/** Collects the reads of one tick, and sends them as one MGET per shard and batch. */
export function batchingReader(scope: Scope, shards: readonly Shard[]): Reader {
  let reads = new Map<string, Read>();

  const flush = () => {
    const batches: Read[][] = [];
    const collected = reads;
    reads = new Map();
    for (const read of collected.values()) {
      const index = shardIndex(read.slot, shards.length);
      batches[index] ??= [];
      if (batches[index].push(read) === BATCH_SIZE) {
        send(scope, shards[index] as Shard, batches[index]);
        batches[index] = [];
      }
    }
    batches.forEach((batch, index) => {
      if (batch.length > 0) send(scope, shards[index] as Shard, batch);
    });
  };

  return (slot) => {
    const identity = slot.tags.length === 0 ? slot.hash : slot.hash + slot.tags.join();
    const same = reads.get(identity);
    if (same) return same.promise;
    if (reads.size === 0) process.nextTick(flush);
    const { promise, resolve, reject } = deferred<Lookup>();
    reads.set(identity, { slot, promise, resolve, reject });
    return promise;
  };
}

function send(scope: Scope, shard: Shard, batch: readonly Read[]): void {
  const fail = (failure: Error) => {
    for (const read of batch) read.resolve({ entry: undefined, failure });
  };
  const outage = shard.outage(scope.timeout);
  if (outage) {
    fail(outage);
    return;
  }

  const keys = [functionStampKey(shard.base, scope)];
  for (const { slot } of batch) {
    keys.push(entryKey(shard.base, slot));
    for (const tag of slot.tags) keys.push(tagStampKey(shard.base, tag));
  }
  let clock: ClockReading | undefined;

  const fetch = (client: RedisClient, abandoned: () => boolean) => {
    if (!scope.timed && !scope.maxEntries) return client.mgetBuffer(keys);
    const local = now();
    const used = scope.maxEntries ? batch.map((read) => read.slot.id) : [];
    const touched = shard.operation(touch, [functionGroup(scope), ...used])(client, abandoned);
    const values = client.mgetBuffer(keys);
    if (!scope.timed) {
      touched.catch(ignore);
      return values;
    }
    return Promise.all([touched, values]).then(([server, replies]) => {
      // Redis's milliseconds are rounded down.
      clock = { server: Number(server) + 1, local };
      return replies;
    });
  };
  shard.run(fetch, scope.timeout).then((values) => answer(batch, values, clock), fail);
}

function answer(batch: readonly Read[], values: (Buffer | null)[], clock?: ClockReading): void {
  const functionStamp = values[0]?.toString('latin1');
  let position = 1;
  for (const { slot, resolve } of batch) {
    const stored = values[position++];
    // A missing stamp is left empty, which no signature holds.
    let stamps = functionStamp ?? '';
    for (let tag = 0; tag < slot.tags.length; tag++) {
      stamps += `,${values[position++]?.toString('latin1') ?? ''}`;
    }
    resolve({
      entry: stored ? readEntry(stored, slot, stamps, clock) : undefined,
      failure: undefined,
    });
  }
}
