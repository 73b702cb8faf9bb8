import { type Backoff, backoffRule, exponentialDelay } from '../core/backoff.js';
import type { Duration } from '../core/duration.js';
import { mergeSettings, type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { type Location, locationRule } from './url.js';

/** From the weakest to the strongest. */
export const ISOLATION_LEVELS = ['read committed', 'repeatable read', 'serializable'] as const;

export type IsolationLevel = (typeof ISOLATION_LEVELS)[number];

export interface SessionRetryOptions {
  /** Tries after the first. Each one runs the whole callback again. Default: 0. */
  retries?: number | undefined;
  /** Default: from 10 ms, doubling up to 1 s, with full jitter. */
  backoff?: Backoff | undefined;
}

/** What a variant may change. */
export interface DatabaseVariantOptions {
  /** The isolation of sessions. Default: the server's, normally `'read committed'`. */
  isolation?: IsolationLevel | undefined;
  /** Has the server refuse writes, in sessions and through `query`. Default: false. */
  readOnly?: boolean | undefined;
  /** Repeats an outermost session after a serialization failure or a deadlock, and nothing else. */
  retry?: SessionRetryOptions | undefined;
  /** The wait for a connection, whether it is new or comes from the pool. Default: 10 s. */
  connectTimeout?: Duration | undefined;
  /** The time for one statement. Cancelling it may take up to 1 s more. Default: 30 s. */
  statementTimeout?: Duration | undefined;
  /** A session that runs no statement for this long is rolled back and rejects. Default: 60 s. */
  idleTransactionTimeout?: Duration | undefined;
  /** Aborts the sessions and statements of this variant. Default: none. */
  signal?: AbortSignal | undefined;
  /** Gets the failures that are absorbed, such as that of a hook. Default: stderr. */
  logger?: WarningLogger | undefined;
}

export interface DatabaseOptions extends DatabaseVariantOptions {
  /** `postgres://...`, or the embedded PGlite: `pglite://memory` or `pglite://./some/folder`. */
  url: string;
  /** The most connections, shared by all variants. PGlite always has one. Default: 10. */
  poolSize?: number | undefined;
  /** Replicas are not supported, so the list must be empty. */
  replicas?: readonly never[] | undefined;
}

export interface SessionOptions {
  /** Cancels the running statement, rolls back and rejects with its reason, until COMMIT is sent. */
  signal?: AbortSignal | undefined;
}

export interface Settings {
  readonly isolation: IsolationLevel | undefined;
  readonly readOnly: boolean;
  readonly retry: { readonly retries: number; readonly backoff: Backoff };
  readonly connectTimeout: number;
  readonly statementTimeout: number;
  readonly idleTransactionTimeout: number;
  readonly signal: AbortSignal | undefined;
  readonly logger: WarningLogger | undefined;
}

interface PoolSettings {
  readonly url: Location | undefined;
  readonly poolSize: number;
  readonly replicas: readonly never[];
}

const defaults: Settings = {
  isolation: undefined,
  readOnly: false,
  retry: Object.freeze({
    retries: 0,
    backoff: exponentialDelay('10ms', 2, { max: '1s', jitter: true }),
  }),
  connectTimeout: 10_000,
  statementTimeout: 30_000,
  idleTransactionTimeout: 60_000,
  signal: undefined,
  logger: undefined,
};

const signalRules = { signal: rule.optional(rule.signal) };

export const rules: Rules<Settings> = {
  isolation: rule.optional(rule.oneOf(...ISOLATION_LEVELS)),
  readOnly: rule.boolean,
  retry: rule.group({ retries: rule.integer(), backoff: backoffRule }, defaults.retry),
  connectTimeout: rule.duration(),
  statementTimeout: rule.duration(),
  idleTransactionTimeout: rule.duration(),
  ...signalRules,
  logger: loggerRule,
};

const poolRules: Rules<PoolSettings> = {
  url: rule.optional(locationRule),
  poolSize: rule.integer({ min: 1 }),
  replicas: rule.check(
    'an empty list, since replicas are not supported',
    (given) => Array.isArray(given) && given.length === 0,
  ),
};

export function resolveOptions(options: unknown) {
  const { url, poolSize, replicas, ...settings } = mergeSettings<Settings & PoolSettings>(
    { ...poolRules, ...rules },
    { url: undefined, poolSize: 10, replicas: [], ...defaults },
    options,
  );
  return { location: url ?? locationRule(url, 'url'), poolSize, settings: Object.freeze(settings) };
}

/** The signal of one call, together with the variant's. */
export function signalOf(settings: Settings, options: unknown): AbortSignal | undefined {
  if (options === undefined) return settings.signal;
  const { signal } = mergeSettings<Pick<Settings, 'signal'>>(signalRules, defaults, options);
  if (!signal || !settings.signal) return signal ?? settings.signal;
  return AbortSignal.any([signal, settings.signal]);
}
