import { ignore } from '../../../core/waiting.js';
import type { Script, ScriptArgument } from '../../../redis/connection/script.js';
import { type FunctionSpec, functionGroup } from '../entry-ref.js';
import { evictUpTo, survey } from './scripts.js';
import type { Shard } from './shard.js';

const MOST_PER_ROUND = 100;
const MOST_ROUNDS = 20;

/**
 * Holds one function to `maxEntries` on a Cluster, where no script can see all of its shards.
 * Writes that come during one trim share the next.
 */
export class ClusterEvictor {
  readonly #spec: FunctionSpec;
  readonly #shards: readonly Shard[];
  #running: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;
  #writes = 0;

  constructor(spec: FunctionSpec, shards: readonly Shard[]) {
    this.#spec = spec;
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
    const { maxEntries, timeout, hasLocalTier } = this.#spec;
    const group = functionGroup(this.#spec);
    const run = <Reply>(shard: Shard, script: Script<Reply>, args: ScriptArgument[]) =>
      shard.run(script, args, timeout, 'unlessDown');
    for (let round = 0, depth = firstDepth; round < MOST_ROUNDS; round++, depth = MOST_PER_ROUND) {
      const surveys = await Promise.all(
        this.#shards.map(async (shard) => {
          // The shards that answer are still trimmed.
          const reply = await run(shard, survey, [group, depth]).catch(() => []);
          const [size = 0, ...uses] = reply.map(Number);
          return { shard, size, uses };
        }),
      );
      const excess = surveys.reduce((total, { size }) => total + size, 0) - maxEntries;
      if (excess <= 0) return;

      // Evicting up to a time, not by a count, keeps two processes from evicting twice as much.
      const oldest = surveys.flatMap(({ uses }) => uses).sort((a, b) => a - b);
      const cutoff = oldest[Math.min(excess, depth) - 1] as number;
      await Promise.all(
        surveys
          .filter(({ uses: [first = Infinity] }) => first <= cutoff)
          .map(({ shard }) => run(shard, evictUpTo, [group, cutoff, +hasLocalTier])),
      );
      if (excess <= depth) return;
    }
  }
}
