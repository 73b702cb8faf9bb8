import type { Duration } from '../core/duration.js';
import { type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';

/** What a variant may change. The server and its connections stay those of the base. */
export interface RedisVariantOptions {
  /**
   * How long one command waits for its answer. A blocking command gets its own blocking time on
   * top. Default: 5 s.
   */
  commandTimeout?: Duration | undefined;
  /** The deadline of a blocking command that asks to block for ever. Default: 1 minute. */
  blockingTimeout?: Duration | undefined;
  /** Gets the warnings about lost connections. Default: the kit's logger, on stderr. */
  logger?: WarningLogger | undefined;
}

export interface RedisSettings {
  readonly commandTimeout: number;
  readonly blockingTimeout: number;
  readonly logger: WarningLogger | undefined;
}

export const redisRules: Rules<RedisSettings> = {
  commandTimeout: rule.duration(),
  blockingTimeout: rule.duration(),
  logger: loggerRule,
};

export const redisDefaults: RedisSettings = {
  commandTimeout: 5000,
  blockingTimeout: 60_000,
  logger: undefined,
};
