import type { Duration } from '../core/duration.js';
import { type Rules, rule } from '../core/options.js';
import { loggerRule, type WarningLogger } from '../log/warnings.js';
import type { Serializer } from '../serializer/serializer.js';
import { superjsonSerializer } from '../serializer/superjson.js';
import { type DurableDatabase, durableRule } from './durable/database.js';

export interface LocalOptions {
  /** The most copies per function. The least recently used copy is dropped. Default: 1,000. */
  maxEntries?: number | undefined;
  /**
   * How long a copy is kept. It is dropped earlier if its Redis entry stops being fresh.
   * Default: 1 minute.
   */
  ttl?: Duration | undefined;
  /**
   * Callers share the Dates in a result too, and their setters throw. Otherwise each hit copies
   * them, and the objects that hold them. Default: false.
   */
  shareDates?: boolean | undefined;
}

export interface CacheOptions {
  /** How long an entry is fresh, counted from its write. Default: 10 minutes. */
  ttl?: Duration | undefined;
  /** The share of `ttl`, from 0 to 1, that each entry may lose at random. Default: 0. */
  jitter?: number | undefined;
  /** Part of every key: change it when the shape of a result changes. Default: 1. */
  version?: number | string | undefined;
  /** Starts every key, and is the scope of tags. Default: `plinthkit`. */
  prefix?: string | undefined;
  /** How results are stored. Default: `superjsonSerializer`. */
  serializer?: Serializer | undefined;
  /** Picks what identifies a call, for functions with no `key` of their own. Default: all arguments. */
  keyFunc?: ((...args: never[]) => unknown) | undefined;
  /** The ambient locale is part of the key. An invalidation reaches all locales. Default: false. */
  perLocale?: boolean | undefined;
  /** How long to wait for an answer from Redis before going on without it. Default: 1 s. */
  timeout?: Duration | undefined;
  /** A least-recently-used bound per function, shared by all processes. Default: none. */
  maxEntries?: number | false | undefined;
  /** A result of more bytes than this is returned uncached, with a warning. Default: 4 MiB. */
  maxValueSize?: number | undefined;
  /** For this long after `ttl`, answer with the old value while one refresh runs. Default: 0. */
  staleWhileRevalidate?: Duration | undefined;
  /** For this long after `ttl`, answer with the old value when the function fails. Default: 0. */
  staleIfError?: Duration | undefined;
  /** Keeps copies in this process too. All results are then deeply frozen. Default: off. */
  local?: LocalOptions | false | undefined;
  /**
   * Invalidations made in this database's sessions outlive a crash or an outage. It adds to the
   * databases given before, and `false` removes them all. Default: none.
   */
  durable?: DurableDatabase | false | undefined;
  /** How long a dead process can block a key. A live process renews its lease. Default: 5 s. */
  leaseTtl?: Duration | undefined;
  /**
   * How long a call waits for another caller's load before it takes over. If somebody else took
   * over first, it waits this long once more. Default: 1 minute.
   */
  maxWait?: Duration | undefined;
  /** Receives the warnings, such as a failure of Redis. Default: the pool's logger. */
  logger?: WarningLogger | undefined;
}

export type KeyFunction = (this: unknown, ...args: unknown[]) => unknown;

export interface LocalSettings {
  readonly maxEntries: number;
  readonly ttl: number;
  readonly shareDates: boolean;
}

export interface CacheSettings {
  readonly ttl: number;
  readonly jitter: number;
  readonly version: number | string;
  readonly prefix: string;
  readonly serializer: Serializer;
  readonly keyFunc: KeyFunction | undefined;
  readonly perLocale: boolean;
  readonly timeout: number;
  readonly maxEntries: number | false;
  readonly maxValueSize: number;
  readonly staleWhileRevalidate: number;
  readonly staleIfError: number;
  readonly local: LocalSettings | false;
  readonly durable: readonly DurableDatabase[];
  readonly leaseTtl: number;
  readonly maxWait: number;
  readonly logger: WarningLogger | undefined;
}

const TEN_YEARS = 3650 * 86_400_000;
const LONE_SURROGATE = /\p{Surrogate}/u;

const isLabel = (given: unknown): given is string =>
  typeof given === 'string' && given !== '' && given.length <= 200 && !LONE_SURROGATE.test(given);

export const nameRule = rule.check<string>('text of 1 to 200 characters', isLabel);

export const ttlRule = rule.duration({ max: TEN_YEARS });

const isSerializer = (given: unknown) => {
  const { format, marshal, unmarshal } = Object(given);
  return isLabel(format) && typeof marshal === 'function' && typeof unmarshal === 'function';
};

export const cacheRules: Rules<CacheSettings> = {
  ttl: ttlRule,
  jitter: rule.number({ max: 1 }),
  version: rule.check(
    'a number or a short text',
    (given) => Number.isFinite(given) || isLabel(given),
  ),
  // Braces would decide the Cluster slot, and put every entry on one master.
  prefix: rule.check(
    'text of 1 to 200 characters, without { or }',
    (given) => isLabel(given) && !/[{}]/.test(given),
  ),
  serializer: rule.check('a serializer with format, marshal and unmarshal', isSerializer),
  keyFunc: rule.function(),
  perLocale: rule.boolean,
  timeout: rule.duration(),
  maxEntries: rule.orFalse(rule.integer({ min: 1 })),
  maxValueSize: rule.integer({ min: 1, max: 256 * 2 ** 20 }),
  staleWhileRevalidate: rule.duration({ min: 0, max: TEN_YEARS }),
  staleIfError: rule.duration({ min: 0, max: TEN_YEARS }),
  local: rule.orFalse(
    rule.group<LocalSettings>(
      {
        maxEntries: rule.integer({ min: 1, max: 10_000_000 }),
        ttl: ttlRule,
        shareDates: rule.boolean,
      },
      { maxEntries: 1000, ttl: 60_000, shareDates: false },
    ),
  ),
  durable: durableRule,
  leaseTtl: rule.duration({ min: 30 }),
  maxWait: rule.duration({ min: 0 }),
  logger: loggerRule,
};

export const cacheDefaults: CacheSettings = {
  ttl: 600_000,
  jitter: 0,
  version: 1,
  prefix: 'plinthkit',
  serializer: superjsonSerializer,
  keyFunc: undefined,
  perLocale: false,
  timeout: 1000,
  maxEntries: false,
  maxValueSize: 4 * 2 ** 20,
  staleWhileRevalidate: 0,
  staleIfError: 0,
  local: false,
  durable: [],
  leaseTtl: 5000,
  maxWait: 60_000,
  logger: undefined,
};
