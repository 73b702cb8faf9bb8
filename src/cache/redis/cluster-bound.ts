import { ignore } from '../../core/waiting.js';
import { functionGroup, type Scope } from '../slot.js';
import { evictUpTo, survey } from './scripts.js';
import type { Shard } from './shard.js';

const MOST_PER_ROUND = 100;
const MOST_ROUNDS = 20;

/**
 * Holds one function to `maxEntries` on a Cluster, where no script can see all of its shards.
 * Writes that come during one trim share the next.
 */
export class ClusterBound {
  readonly #scope: Scope;
  readonly #shards: readonly Shard[];
  #running: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;
  #writes = 0;

  constructor(scope: Scope, shards: readonly Shard[]) {
    this.#scope = scope;
    this.#shards = shards;
  }

  afterWrite(): Promise<void> {
    this.#writes++;
    this.#next ??= this.#running.then(() => {
      const trim = this.#trim(Math.min(this.#writes, MOST_PER_ROUND));
      this.#writes = 0;
      this.#next = undefined;
      this.#running = trim.catch(ignore);
      return trim;
    });
    return this.#next;
  }

  async #trim(firstDepth: number): Promise<void> {
    const { maxEntries, timeout, hasLocalCopies } = this.#scope;
    const group = functionGroup(this.#scope);
    for (let round = 0, depth = firstDepth; round < MOST_ROUNDS; round++, depth = MOST_PER_ROUND) {
      const reports = await Promise.all(
        this.#shards.map(async (shard) => {
          // The bound goes on holding for the shards that answer.
          const reply = await shard.attempt(survey, [group, depth], timeout).catch(() => []);
          const [size = 0, ...uses] = reply.map(Number);
          return { shard, size, uses };
        }),
      );
      const excess = reports.reduce((total, { size }) => total + size, 0) - maxEntries;
      if (excess <= 0) return;

      // Evicting up to a time, not by a count, keeps two processes from evicting twice as much.
      const oldest = reports.flatMap(({ uses }) => uses).sort((a, b) => a - b);
      const cutoff = oldest[Math.min(excess, depth) - 1] as number;
      await Promise.all(
        reports
          .filter(({ uses: [first = Infinity] }) => first <= cutoff)
          .map(({ shard }) => shard.attempt(evictUpTo, [group, cutoff, +hasLocalCopies], timeout)),
      );
      if (excess <= depth) return;
    }
  }
}
