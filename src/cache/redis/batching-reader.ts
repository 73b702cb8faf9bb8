import { afterIo, afterStack, ignore, now } from '../../core/waiting.js';
import { send } from '../../redis/send.js';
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
/** More reads than this in one turn are a burst, whose batches wait for each other. */
const BURST = 1024;

class Read {
  resolve!: (lookup: Lookup) => void;
  readonly promise = new Promise<Lookup>((resolve) => {
    this.resolve = resolve;
  });

  constructor(readonly slot: Slot) {}
}

/** Sends the reads of one function that come together as one MGET per shard and batch. */
export class BatchingReader {
  readonly #scope: Scope;
  readonly #shards: readonly Shard[];
  #collected: Read[] = [];
  /** Made only when a second read comes. */
  #byIdentity: Map<string, Read> | undefined;
  #batchesInFlight = 0;

  constructor(scope: Scope, shards: readonly Shard[]) {
    this.#scope = scope;
    this.#shards = shards;
  }

  readonly read: Reader = (slot) => {
    const first = this.#collected[0];
    if (first) {
      this.#byIdentity ??= new Map([[identityOf(first.slot), first]]);
      const same = this.#byIdentity.get(identityOf(slot));
      if (same) return same.promise;
    } else if (this.#batchesInFlight === 0) {
      afterStack(this.#flush);
    } else {
      // Under load, waiting for the end of this turn of the event loop gathers separate requests.
      afterIo(this.#flush);
    }
    const read = new Read(slot);
    this.#byIdentity?.set(identityOf(slot), read);
    this.#collected.push(read);
    return read.promise;
  };

  readonly #flush = (): void => {
    const reads = this.#collected;
    const shards = this.#shards;
    this.#collected = [];
    this.#byIdentity = undefined;
    if (shards.length === 1 && reads.length <= BURST) {
      this.#sendAll(shards[0] as Shard, reads);
      return;
    }
    const byShard = shards.map((): Read[] => []);
    for (const read of reads) byShard[shardIndex(read.slot, shards.length)]?.push(read);
    for (const [index, shard] of shards.entries()) {
      if (reads.length > BURST) this.#sendInTurns(shard, byShard[index] as Read[]);
      else this.#sendAll(shard, byShard[index] as Read[]);
    }
  };

  /** A few batches at a time, so that none spends its timeout behind the others. */
  #sendInTurns(shard: Shard, reads: readonly Read[]): void {
    let start = 0;
    const sendNext = (lookup?: Lookup) => {
      if (start >= reads.length) return;
      // A failure stands for the rest too, which would otherwise pay one timeout after another.
      const batch = reads.slice(start, lookup?.failure ? undefined : start + BATCH_SIZE);
      start += batch.length;
      if (lookup?.failure) {
        for (const read of batch) read.resolve({ entry: undefined, failure: lookup.failure });
        return;
      }
      this.#send(shard, batch);
      void batch[0]?.promise.then(sendNext);
    };
    for (let sent = 0; sent < BURST / this.#shards.length; sent += BATCH_SIZE) sendNext();
  }

  #sendAll(shard: Shard, reads: readonly Read[]): void {
    for (let start = 0; start < reads.length; start += BATCH_SIZE) {
      this.#send(shard, reads.length > BATCH_SIZE ? reads.slice(start, start + BATCH_SIZE) : reads);
    }
  }

  #send(shard: Shard, batch: readonly Read[]): void {
    const scope = this.#scope;
    let clock: ClockReading | undefined;
    const fetch = (client: RedisClient, abandoned: () => boolean) => {
      const keys = keysOf(shard, scope, batch);
      if (!scope.timed && !scope.maxEntries) return mget(client, keys);
      const local = now();
      const used = scope.maxEntries ? batch.map((read) => read.slot.id) : [];
      const touched = shard.operation(touch, [functionGroup(scope), ...used])(client, abandoned);
      const values = mget(client, keys);
      if (!scope.timed) {
        const counted = touched.catch(ignore);
        if (!client.isCluster) return values;
        // A Cluster may redirect the use alone, and would drop it once the values are there.
        return Promise.all([values, counted]).then(([replies]) => replies);
      }
      return Promise.all([touched, values]).then(([server, replies]) => {
        // Redis's milliseconds are rounded down.
        clock = { server: Number(server) + 1, local };
        return replies;
      });
    };
    const succeed = (values: (Buffer | null)[]) => {
      this.#batchesInFlight--;
      answer(batch, values, clock);
    };
    const fail = (failure: Error) => {
      this.#batchesInFlight--;
      for (const read of batch) read.resolve({ entry: undefined, failure });
    };

    this.#batchesInFlight++;
    const outage = shard.outage(scope.timeout);
    if (outage) fail(outage);
    else shard.send(fetch, scope.timeout, succeed, fail);
  }
}

function mget(client: RedisClient, keys: string[]): Promise<(Buffer | null)[]> {
  return send(client, 'mget', keys, 'bytes');
}

function identityOf(slot: Slot): string {
  return slot.tags.length === 0 ? slot.hash : slot.hash + slot.tags.join();
}

/** The function's stamp, and then each entry with the stamps of its tags. */
function keysOf({ base }: Shard, scope: Scope, batch: readonly Read[]): string[] {
  const keys = [functionStampKey(base, scope)];
  for (const { slot } of batch) {
    keys.push(entryKey(base, slot));
    for (const tag of slot.tags) keys.push(tagStampKey(base, tag));
  }
  return keys;
}

function answer(batch: readonly Read[], values: (Buffer | null)[], clock?: ClockReading): void {
  let position = 1;
  for (const { slot, resolve } of batch) {
    const stored = values[position++];
    const stamps = [values[0]];
    for (let left = slot.tags.length; left > 0; left--) stamps.push(values[position++]);
    const entry = stored ? readEntry(stored, slot, stamps, clock) : undefined;
    resolve({ entry, failure: undefined });
  }
}
