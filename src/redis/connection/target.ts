import type { ConnectionOptions } from 'node:tls';
import type { Duration } from '../../core/duration.js';
import { OptionError } from '../../core/errors.js';
import {
  isRecord,
  mergeSettings,
  type Rule,
  type Rules,
  refuse,
  rule,
} from '../../core/options.js';
import { tlsRule } from '../../core/tls-option.js';
import type { RedisClient } from '../ioredis/client.js';
import { type Address, type Addresses, nodesRule, parseUrl, type RedisNode } from './address.js';

/** Where Redis is. Give exactly one of `url`, `cluster`, `sentinel` and `client`. */
export interface RedisTargetOptions {
  /**
   * `redis://user:password@host:port/database`, `rediss://` for TLS, `unix:///path?db=database` for
   * a Unix socket, or `memory://` for a store inside this process, which each pool has to itself.
   */
  url?: string | undefined;
  /** Some nodes of a Redis Cluster. The others are discovered. */
  cluster?: readonly RedisNode[] | { nodes: readonly RedisNode[] } | undefined;
  /** The Sentinels and the name of the master that they watch. */
  sentinel?: SentinelOptions | undefined;
  /** Your own ioredis client. The pool never closes it, and makes further connections like it. */
  client?: RedisClient | undefined;
  /** Overrides the URL, as `password` and `database` do. Default: the URL's user, if any. */
  username?: string | undefined;
  /**
   * Text, or a function that is called for each new connection, such as for a token that expires.
   * Its time counts towards `connectTimeout`. Default: the URL's password, if any.
   */
  password?: string | (() => string | PromiseLike<string>) | undefined;
  /** The database number. A Cluster has only 0. Default: the URL's, or else 0. */
  database?: number | undefined;
  /** `true`, or options for `tls.connect` such as `ca`. Default: on for `rediss://`. */
  tls?: boolean | ConnectionOptions | undefined;
  /** How long to wait for a connection, with login, or for a dedicated one. Default: 5 s. */
  connectTimeout?: Duration | undefined;
  /** The most connections that blocking commands and `dedicated` hold at once. Default: 10. */
  maxDedicated?: number | undefined;
}

export interface SentinelOptions {
  /** Some of the Sentinels. The others are discovered. */
  sentinels: readonly RedisNode[];
  /** The master's name in the Sentinels' configuration. */
  name: string;
  /**
   * The user for the Sentinels themselves. The master's is the pool's `username`.
   * Default: the user in the Sentinels' URLs, if any.
   */
  sentinelUsername?: string | undefined;
  /** The password for the Sentinels themselves. Default: the one in their URLs, if any. */
  sentinelPassword?: string | undefined;
}

export type Password = NonNullable<RedisTargetOptions['password']>;

interface SentinelGroup {
  readonly sentinels: Addresses | undefined;
  readonly name: string | undefined;
  readonly sentinelUsername: string | undefined;
  readonly sentinelPassword: string | undefined;
}

export interface Target {
  readonly url?: Address | 'memory';
  readonly cluster?: Addresses;
  readonly sentinel?: SentinelGroup;
  readonly client?: RedisClient;
  readonly username?: string;
  readonly password?: Password;
  readonly database?: number;
  readonly tls?: ConnectionOptions | false;
  readonly connectTimeout: number;
  readonly maxDedicated: number;
}

const optionalText = rule.optional(rule.text);
const clusterNodes = nodesRule(6379);

const sentinelGroup: Rule<SentinelGroup> = (given, option) => {
  const rules: Rules<SentinelGroup> = {
    sentinels: rule.optional(nodesRule(26_379)),
    name: optionalText,
    sentinelUsername: optionalText,
    sentinelPassword: optionalText,
  };
  const group = mergeSettings(rules, {} as SentinelGroup, given, option);
  if (!group.sentinels) refuse(`${option}.sentinels`, 'a list of Sentinels', undefined);
  if (!group.name) refuse(`${option}.name`, "the master's name", undefined);
  return group;
};

export const targetRules: Rules<Target> = {
  url: (given, option) =>
    given === 'memory://' ? 'memory' : parseUrl(rule.text(given, option), option),
  cluster: (given, option) =>
    isRecord(given)
      ? clusterNodes(
          mergeSettings({ nodes: (nodes) => nodes }, { nodes: [] as unknown }, given, option).nodes,
          `${option}.nodes`,
        )
      : clusterNodes(given, option),
  sentinel: rule.optional(sentinelGroup),
  client: rule.withMethods('an ioredis client', 'sendCommand', 'duplicate', 'evalsha'),
  username: optionalText,
  password: rule.check(
    'text that is not empty, or a function that returns it',
    (given) => typeof given === 'function' || (typeof given === 'string' && given !== ''),
  ),
  database: rule.optional(rule.integer()),
  tls: rule.optional(tlsRule),
  connectTimeout: rule.duration(),
  maxDedicated: rule.integer({ min: 1 }),
};

export const targetDefaults: Target = { connectTimeout: 5000, maxDedicated: 10 };

/** The servers that the user named. */
export function seedsOf({ url, cluster, sentinel }: Target): readonly Address[] {
  return cluster ?? sentinel?.sentinels ?? (typeof url === 'object' ? [url] : []);
}

/** Refuses options that are fine alone and make no sense together. */
export function checkTarget(target: Target): void {
  const given = (...names: (keyof Target)[]) => names.filter((name) => target[name] !== undefined);
  const [place, second] = given('url', 'cluster', 'sentinel', 'client');
  const remedy = 'give exactly one of url, cluster, sentinel and client';
  if (!place) throw new OptionError('url', `it is missing or undefined: ${remedy}`);
  if (second) throw new OptionError(second, remedy);
  const [ignored] = given('username', 'password', 'database', 'tls');
  if (target.client && ignored) throw new OptionError(ignored, 'set it on your own client instead');
  if (target.cluster && (target.database ?? target.cluster[0].database)) {
    throw new OptionError('database', 'a Cluster has only database 0');
  }
  const addresses = seedsOf(target);
  if (new Set(addresses.map((address) => !address.secure)).size > 1 && !target.tls) {
    throw new OptionError(place, 'only some servers are rediss:// URLs; TLS is for all or none');
  }
  if (target.tls === false && addresses.some((address) => address.secure)) {
    throw new OptionError('tls', 'it is false, but a rediss:// URL asks for TLS');
  }
}
