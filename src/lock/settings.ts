import { type Backoff, backoffRule, exponentialDelay } from '../core/backoff.js';
import type { Duration } from '../core/duration.js';
import { isRecord, type Rule, type Rules, refuse, rule } from '../core/options.js';
import { isPlainObject } from '../core/prototype.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import { prefixRule } from './keys.js';

export interface WaitOptions {
  /** How long to wait, counted from the start of the call. Default: 30 s. */
  timeout?: Duration | undefined;
  /**
   * The delay between polls, in case the message about a release was lost. A waiter polls at least
   * once a second anyway, to keep its place. Default: 250 ms, doubling.
   */
  backoff?: Backoff | undefined;
}

export interface DistributedLockOptions {
  /** The lease: how long a holder that died keeps others out. Default: 10 s. */
  ttl?: Duration | undefined;
  /** Extra attempts, with no delay, before the call waits or fails. Default: 0. */
  spin?: number | undefined;
  /** Queues for a lock that is taken. Default: `false`, which fails at once. */
  wait?: WaitOptions | false | undefined;
  /** `retry` becomes `canRetry` on `LOCK_TAKEN` and `LOCK_TIMEOUT` errors. Default: true. */
  ifTaken?: { retry?: boolean | undefined } | undefined;
  /** Your own fields for `details` on each `LockError`, added to earlier ones. Default: none. */
  errorDetails?: Record<string, unknown> | undefined;
  /** Renews the lease after each third of it, until release. Default: true. */
  renew?: boolean | undefined;
  /** Starts each Redis key. Default: `plinthkit`. */
  prefix?: string | undefined;
  /** How many may hold a key at once. Default: 1, or any number with `shared`. */
  permits?: number | undefined;
  /** Holds a key together with other shared holders, as a reader does. Default: false. */
  shared?: boolean | undefined;
  /**
   * How many replicas must confirm each grant and renewal, within 1 s. Default: 0. It has no
   * effect on `memory://`.
   */
  replicas?: number | undefined;
  /**
   * Inside a database session, keeps the lock until the outermost session has ended, although
   * `run` has returned. Default: false.
   */
  untilCommit?: boolean | undefined;
  /**
   * The lock stays taken this long after its grant, even if the work ends or throws, or its
   * process dies. Nothing waits for that. Default: 0.
   */
  holdAtLeast?: Duration | undefined;
  /** Gets the warnings about failed renewals and releases. Default: the pool's logger. */
  logger?: WarningLogger | undefined;
}

export interface AcquireOptions {
  /** The lease of this one lock. Default: the `ttl` of the `DistributedLock`. */
  ttl?: Duration | undefined;
  /**
   * Stops acquiring, and rejects with the signal's reason. It has no effect once the lock is held.
   * Default: none.
   */
  signal?: AbortSignal | undefined;
}

export interface WaitSettings {
  readonly timeout: number;
  readonly backoff: Backoff;
}

export type Details = Readonly<Record<string, unknown>>;

export interface LockSettings {
  readonly ttl: number;
  readonly spin: number;
  readonly wait: WaitSettings | false;
  readonly ifTaken: { readonly retry: boolean };
  readonly errorDetails: Details;
  readonly renew: boolean;
  readonly prefix: string;
  readonly permits: number | undefined;
  readonly shared: boolean;
  readonly replicas: number;
  readonly untilCommit: boolean;
  readonly holdAtLeast: number;
  readonly logger: WarningLogger | undefined;
}

export interface AcquireSettings {
  readonly ttl?: number;
  readonly signal?: AbortSignal;
}

const DEEPEST_DETAIL = 32;

export const lockDefaults: LockSettings = {
  ttl: 10_000,
  spin: 0,
  wait: false,
  ifTaken: Object.freeze({ retry: true }),
  errorDetails: Object.freeze({}),
  renew: true,
  prefix: 'plinthkit',
  permits: undefined,
  shared: false,
  replicas: 0,
  untilCommit: false,
  holdAtLeast: 0,
  logger: undefined,
};

const waitDefaults: WaitSettings = { timeout: 30_000, backoff: exponentialDelay(250, 2) };

export const leaseRule = rule.duration();

const detailsRule: Rule<Details> = (given, option, current) => {
  if (!isRecord(given)) refuse(option, 'an object', given);
  const added = Object.entries(given).filter(([, value]) => value !== undefined);
  return copyDetails({ ...current, ...Object.fromEntries(added) }, option, 0) as Details;
};

export const lockRules: Rules<LockSettings> = {
  ttl: leaseRule,
  spin: rule.integer({ max: 10_000 }),
  wait: rule.orFalse(
    rule.group({ timeout: rule.duration({ min: 0 }), backoff: backoffRule }, waitDefaults),
  ),
  ifTaken: rule.group({ retry: rule.boolean }, lockDefaults.ifTaken),
  errorDetails: detailsRule,
  renew: rule.boolean,
  prefix: prefixRule,
  permits: rule.optional(rule.integer({ min: 1 })),
  shared: rule.boolean,
  replicas: rule.integer({ min: 0 }),
  untilCommit: rule.boolean,
  holdAtLeast: rule.duration({ min: 0 }),
  logger: loggerRule,
};

export const acquireRules: Rules<AcquireSettings> = {
  ttl: rule.optional(leaseRule),
  signal: rule.optional(rule.signal),
};

/** Copies lists and plain objects. An instance of a class is the user's own, and is kept. */
function copyDetails(value: unknown, option: string, depth: number): unknown {
  if (depth > DEEPEST_DETAIL) {
    refuse(option, `no cycle and ${DEEPEST_DETAIL} levels at most`, value);
  }
  const copy = (inner: unknown) => copyDetails(inner, option, depth + 1);
  if (Array.isArray(value)) return Object.freeze(value.map(copy));
  if (!isPlainObject(value)) return value;
  const fields = Object.entries(value).map(([name, inner]) => [name, copy(inner)]);
  return Object.freeze(Object.fromEntries(fields));
}
