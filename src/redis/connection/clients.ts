import { isIP } from 'node:net';
import { inspect } from 'node:util';
import { Cluster, Redis } from 'ioredis';
import { isCluster, type RedisClient } from '../ioredis/client.js';
import { dropLateCommands } from '../ioredis/late-commands.js';
import type { Address } from './address.js';
import type { Target } from './target.js';

const never = () => null;

/** For every socket, a Cluster's nodes included. It overrides what a user's own client has set. */
const PLAIN_SOCKET = {
  disconnectTimeout: 0,
  reconnectOnError: null,
  enableAutoPipelining: false,
  // These would cut a blocking command short.
  commandTimeout: undefined,
  socketTimeout: undefined,
  blockingTimeout: undefined,
  // With these on, ioredis 6 can replace the socket without telling us.
  maintNotifications: 'disabled',
} as const;

/**
 * Each client makes one connection only. ioredis's own reconnection would keep an idle process alive,
 * send commands long after their callers gave up, and run an unanswered INCR twice.
 */
const SINGLE_CONNECTION = {
  ...PLAIN_SOCKET,
  lazyConnect: true,
  retryStrategy: never,
  sentinelRetryStrategy: never,
  sentinelReconnectStrategy: never,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  autoResubscribe: false,
};

const SINGLE_CLUSTER_CONNECTION = {
  lazyConnect: true,
  clusterRetryStrategy: never,
  clusterNodeRetryStrategy: null,
  retryDelayOnFailover: 0,
  slotsRefreshInterval: 0,
  enableAutoPipelining: false,
};

/** A client that is not connected yet. */
export function createClient(target: Target): RedisClient {
  const client = newClient(target);
  if (isCluster(client)) dropLateCommands(client);
  // Its options hold the password.
  return Object.defineProperty(client, inspect.custom, { value: () => '[ioredis client]' });
}

function newClient(target: Target): RedisClient {
  const { client, cluster, sentinel, url } = target;
  if (client) {
    return isCluster(client)
      ? client.duplicate([], {
          ...SINGLE_CLUSTER_CONNECTION,
          redisOptions: { ...client.options.redisOptions, ...PLAIN_SOCKET },
        })
      : client.duplicate(SINGLE_CONNECTION);
  }
  if (cluster) {
    return new Cluster(cluster.map(hostAndPort), {
      ...SINGLE_CLUSTER_CONNECTION,
      // Resolving a name to its address first would fail the check of a TLS certificate.
      dnsLookup: (host, callback) => callback(null, host),
      redisOptions: { ...login(target, cluster[0]), ...PLAIN_SOCKET, enableReadyCheck: false },
    });
  }
  if (sentinel?.sentinels) {
    const [first] = sentinel.sentinels;
    const tls = target.tls || (first.secure ? {} : undefined);
    // One silent Sentinel must leave time to ask the next.
    const perSentinel = Math.ceil(target.connectTimeout / (sentinel.sentinels.length + 1));
    return new Redis({
      ...SINGLE_CONNECTION,
      ...login(target),
      name: sentinel.name,
      sentinels: sentinel.sentinels.map(hostAndPort),
      sentinelUsername: sentinel.sentinelUsername ?? first.username,
      sentinelPassword: sentinel.sentinelPassword ?? first.password,
      sentinelCommandTimeout: perSentinel,
      failoverDetector: true,
      ...(tls && { tls, sentinelTLS: tls, enableTLSForSentinelMode: true }),
    });
  }
  const address = url as Address;
  const options = login(target, address);
  if (options.tls && !isIP(address.host)) options.tls.servername ??= address.host;
  return new Redis({
    ...SINGLE_CONNECTION,
    ...hostAndPort(address),
    ...options,
    // OwnedConnection has its own timeout and PING. ioredis's check warns where an ACL forbids INFO.
    connectTimeout: 0,
    enableReadyCheck: false,
  });
}

/** A plain connection to any master. A Cluster passes each published message to all its nodes. */
export function createNodeClient(cluster: Cluster): Redis | undefined {
  const masters = cluster.nodes('master');
  return masters[Math.floor(Math.random() * masters.length)]?.duplicate(SINGLE_CONNECTION);
}

function hostAndPort({ host, port }: Address) {
  return { host, port };
}

function login(target: Target, address?: Address) {
  return {
    username: target.username ?? address?.username,
    password: target.password ?? address?.password,
    db: target.database ?? address?.database ?? 0,
    family: address?.family ?? 0,
    tls: target.tls || address?.secure ? { ...(target.tls || undefined) } : undefined,
    connectTimeout: target.connectTimeout,
  };
}
