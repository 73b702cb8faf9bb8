import type { Redis } from 'ioredis';
import { brand } from '../core/copies.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { inherit, inherited } from '../core/variant.js';
import type { WarningLogger } from '../log/warnings.js';
import { type PoolState, registerPool } from './access.js';
import { MemoryBackend, RedisBackend } from './backend.js';
import { misuse } from './errors.js';
import { checkHealth, type RedisHealth } from './health.js';
import { Loan } from './loan.js';
import { type RedisVariantOptions, redisDefaults, redisRules } from './settings.js';
import { checkTarget, type RedisTargetOptions, targetDefaults, targetRules } from './target.js';

export interface RedisPoolOptions extends RedisTargetOptions, RedisVariantOptions {}

export interface RedisCallOptions {
  /** Rejects the call at once, ends its blocking commands, and refuses its later ones. */
  signal?: AbortSignal | undefined;
}

const callRules: Rules<RedisCallOptions> = { signal: rule.optional(rule.signal) };

/** Connections to Redis, made on first use and again after a failure. */
export class RedisPool {
  readonly #state: PoolState;

  constructor(options: RedisPoolOptions) {
    this.#state = inherited<PoolState>(options) ?? createState(options);
    registerPool(this, this.#state);
    Object.freeze(this);
  }

  with(options: RedisVariantOptions): RedisPool {
    const settings = mergeSettings(redisRules, this.#state.settings, options);
    return new RedisPool(inherit({ ...this.#state, settings }));
  }

  commandTimeout(commandTimeout: Duration): RedisPool {
    return this.with({ commandTimeout });
  }

  logger(logger: WarningLogger): RedisPool {
    return this.with({ logger });
  }

  /**
   * Lends an ioredis client until `work` settles. Its commands share one connection with all other
   * callers, except that each blocking one, such as BLPOP, moves to a dedicated connection.
   */
  use<Result>(
    work: (client: Redis) => Result,
    options?: RedisCallOptions,
  ): Promise<Awaited<Result>> {
    return this.#lend(work, options, (loan) => loan.shared(work));
  }

  /** Like `use`, on a connection that nobody else has meanwhile: for WATCH, WAIT or SUBSCRIBE. */
  dedicated<Result>(
    work: (client: Redis) => Result,
    options?: RedisCallOptions,
  ): Promise<Awaited<Result>> {
    return this.#lend(work, options, (loan) => loan.dedicated(work));
  }

  /** Pings Redis, or every master of a Cluster. A failure is reported, not thrown. */
  async health(options?: RedisCallOptions): Promise<RedisHealth> {
    const { signal } = mergeSettings(callRules, {}, options);
    return checkHealth(this.#state, signal);
  }

  /** Waits up to 30 s for commands, cache loads and held locks, then closes the connections. */
  close(): Promise<void> {
    return this.#state.backend.lifecycle.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  async #lend<Result>(
    work: unknown,
    options: RedisCallOptions | undefined,
    lend: (loan: Loan) => Promise<Result>,
  ): Promise<Result> {
    const { backend, settings } = this.#state;
    rule.function()(work, 'work');
    const { signal } = mergeSettings(callRules, {}, options);
    signal?.throwIfAborted();
    return backend.lifecycle.run(() => {
      if (backend.kind === 'redis') return lend(new Loan(backend, settings, signal));
      throw misuse('memory:// serves RedisLRU and DistributedLock. Redis commands need a server.');
    });
  }
}
brand(RedisPool, 'RedisPool');

function createState(options: RedisPoolOptions): PoolState {
  const { commandTimeout, blockingTimeout, logger, ...target } = mergeSettings(
    { ...targetRules, ...redisRules },
    { ...targetDefaults, ...redisDefaults },
    options,
  );
  checkTarget(target);
  const settings = Object.freeze({ commandTimeout, blockingTimeout, logger });
  const backend =
    target.url === 'memory' ? new MemoryBackend() : new RedisBackend(target, settings);
  return { backend, settings };
}
