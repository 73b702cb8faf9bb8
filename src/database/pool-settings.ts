import type { ConnectionOptions } from 'node:tls';
import type { Dialect, Kysely, KyselyPlugin } from 'kysely';
import type { Duration } from '../core/duration.js';
import { OptionError } from '../core/errors.js';
import { isRecord, mergeSettings, type Rule, type Rules, refuse, rule } from '../core/options.js';
import { tlsRule } from '../core/tls-option.js';
import { notWithDialect, POSTGRES_URL } from './errors.js';
import {
  type DatabaseSettings,
  type DatabaseVariantOptions,
  databaseDefaults,
  databaseRules,
} from './settings.js';
import { type Location, locationRule, replicaRule, type ServerUrl } from './url.js';

export interface DatabaseOptions extends DatabaseVariantOptions {
  /**
   * `postgres://...`, or the embedded PGlite: `pglite://memory` or `pglite://./some/folder`. With
   * several hosts, as in `postgres://a,b:5433/shop`, the pool finds the primary among them.
   */
  url: string;
  /**
   * Replaces the URL's password. A function is called for each new connection, so it can return a
   * token that expires. Default: the URL's.
   */
  password?:
    | string
    | ((server: { host: string; port: number }) => string | PromiseLike<string>)
    | undefined;
  /** `true`, or options for `tls.connect` such as `ca`. Default: as the URL's `sslmode` says. */
  tls?: boolean | ConnectionOptions | undefined;
  /** The most connections, shared by all variants. `dedicated` may open as many more. Default: 10. */
  poolSize?: number | undefined;
  /** The URLs of standbys for read-only sessions, each with a pool of `poolSize`. Default: none. */
  replicas?: readonly string[] | undefined;
  /** Closes a connection that has not been used for this long. Default: 10 s. */
  idleTimeout?: Duration | undefined;
  /**
   * Closes a connection of this age once it is free. Up to a tenth is taken off at random.
   * Default: 30 min.
   */
  maxLifetime?: Duration | undefined;
  /** Sets up each new connection. It runs again after the connection is reset. Default: none. */
  onConnect?: ((connection: Kysely<unknown>) => unknown) | undefined;
  /** kysely plugins for `query` and for each session's `tx`. Default: none. */
  plugins?: readonly KyselyPlugin[] | undefined;
  /**
   * Functions that read a value's text, by type name or OID. They also read the elements of arrays.
   * Default: pg's parsers.
   */
  parsers?: Readonly<Record<string, (text: string) => unknown>> | undefined;
}

/** For a Database over a pool or a handle of your own. Connections are set up there. */
export interface DatabaseDialectOptions
  extends DatabaseVariantOptions,
    Partial<
      Record<Exclude<keyof DatabaseOptions, keyof DatabaseVariantOptions | 'plugins'>, undefined>
    > {
  /** Any kysely dialect. `close()` leaves its pool or handle open, even one from a function. */
  dialect: Dialect;
  /** kysely plugins for `query` and for each session's `tx`. Default: none. */
  plugins?: readonly KyselyPlugin[] | undefined;
}

export type Password = NonNullable<DatabaseOptions['password']>;
export type ConnectHook = NonNullable<DatabaseOptions['onConnect']>;
export type Parser = (text: string) => unknown;

/** What only the constructor sets. */
export interface PoolSettings {
  readonly dialect: Dialect | undefined;
  readonly url: Location | undefined;
  readonly password: Password | undefined;
  readonly tls: ConnectionOptions | false | undefined;
  readonly poolSize: number;
  readonly replicas: readonly ServerUrl[];
  readonly idleTimeout: number;
  readonly maxLifetime: number;
  readonly onConnect: ConnectHook | undefined;
  readonly plugins: readonly KyselyPlugin[];
  readonly parsers: Readonly<Record<string, Parser>>;
}

const poolDefaults: PoolSettings = {
  url: undefined,
  dialect: undefined,
  password: undefined,
  tls: undefined,
  poolSize: 10,
  replicas: [],
  idleTimeout: 10_000,
  maxLifetime: 1_800_000,
  onConnect: undefined,
  plugins: [],
  parsers: {},
};

const LARGEST_OID = 2 ** 32 - 1;
const TYPE_NAME =
  /^(?:[\p{L}_][\p{L}\d_$]*|"[^"\0]+")(?:[ .](?:[\p{L}_][\p{L}\d_$]*|"[^"\0]+"))*(?:\[\])?$/u;

const parsersRule: Rule<PoolSettings['parsers']> = (given, option) => {
  if (!isRecord(given)) refuse(option, 'functions by type name or OID', given);
  const entries = Object.entries(given).filter(([, parse]) => parse !== undefined);
  for (const [type, parse] of entries) {
    rule.function()(parse, `${option}.${type}`);
    if (/^\d+$/.test(type) ? Number(type) <= LARGEST_OID : TYPE_NAME.test(type)) continue;
    throw new OptionError(`${option}.${type}`, 'expected the name or the OID of a type');
  }
  return Object.freeze(Object.fromEntries(entries) as PoolSettings['parsers']);
};

const poolRules: Rules<PoolSettings> = {
  url: rule.optional(locationRule),
  dialect: rule.withMethods(
    'a kysely dialect',
    'createDriver',
    'createAdapter',
    'createQueryCompiler',
    'createIntrospector',
  ),
  password: rule.check(
    'text that is not empty, or a function',
    (given) => typeof given === 'function' || (typeof given === 'string' && given !== ''),
  ),
  tls: rule.optional(tlsRule),
  poolSize: rule.integer({ min: 1 }),
  replicas: rule.list(replicaRule),
  idleTimeout: rule.duration(),
  maxLifetime: rule.duration(),
  onConnect: rule.function(),
  plugins: rule.list(rule.withMethods('a kysely plugin', 'transformQuery', 'transformResult')),
  parsers: parsersRule,
};

export function resolveOptions(options: unknown) {
  const merged = mergeSettings<DatabaseSettings & PoolSettings>(
    { ...poolRules, ...databaseRules },
    { ...poolDefaults, ...databaseDefaults },
    options,
  );
  const pool: PoolSettings = merged;
  const entries = Object.entries(merged).filter(([name]) => Object.hasOwn(databaseRules, name));
  const settings = Object.freeze(Object.fromEntries(entries)) as unknown as DatabaseSettings;
  const { dialect } = pool;
  if (!dialect) return { location: locationOf(pool), pool, settings };
  refusePoolOptions(options as Record<string, unknown>);
  assertSuitsDialect(settings);
  return { location: { dialect }, pool, settings };
}

function locationOf(pool: PoolSettings): Location {
  const location = pool.url ?? locationRule(pool.url, 'url');
  if (pool.replicas.length > 0 && 'folder' in location) {
    throw new OptionError('replicas', 'a pglite:// database has no replicas');
  }
  for (const { secure } of 'urls' in location ? [location, ...pool.replicas] : []) {
    if (pool.tls !== undefined && secure === !pool.tls) {
      throw new OptionError('tls', "it contradicts the URL's sslmode");
    }
  }
  return location;
}

function refusePoolOptions(given: Record<string, unknown>): void {
  if (given.url !== undefined) throw new OptionError('url', 'give a url or a dialect, not both');
  for (const name of Object.keys(poolRules)) {
    if (name === 'dialect' || name === 'plugins' || given[name] === undefined) continue;
    const advice = name === 'replicas' ? '' : ". Set it on the dialect's own pool";
    throw notWithDialect(name, POSTGRES_URL + advice);
  }
}

export function assertSuitsDialect({ prepared }: DatabaseSettings): void {
  if (prepared) throw notWithDialect('prepared', POSTGRES_URL);
}
