import type { Cluster, Command, Redis } from 'ioredis';

export type RedisClient = Redis | Cluster;

/** The private fields read here. Each is optional, and its absence only costs a detail. */
interface Private {
  connector?: { failoverDetector?: { sentinels?: { client: Redis }[] } };
  lastNodeError?: Error;
  inTransaction?: boolean;
}

export function isCluster(client: RedisClient): client is Cluster {
  return client.isCluster;
}

/** Lets the process exit while the client is idle. Each command in flight has a timer instead. */
export function unrefSockets(client: RedisClient): void {
  if (isCluster(client)) {
    client.on('+node', unrefSockets);
    return;
  }
  client.on('connect', () => {
    client.stream?.unref();
    // These are the connections on which ioredis listens for a failover.
    const watchers = (client as unknown as Private).connector?.failoverDetector?.sentinels;
    for (const watcher of watchers ?? []) unrefSockets(watcher.client);
  });
}

/** Closes at once: `disconnect` alone waits for the server, which may be silent. */
export function destroy(client: RedisClient): void {
  const nodes = isCluster(client) ? client.nodes() : [client];
  // In ioredis 5, a client that has ended still holds its connections to the Sentinels.
  if (!isCluster(client) || client.status !== 'end') client.disconnect();
  for (const node of nodes) node.stream?.destroy();
}

/** A Cluster's own error says only that it failed. The node's says why. */
export const nodeErrorOf = (error: Error) => (error as Private).lastNodeError ?? error;

export const isInMulti = (command: Command) => (command as Private).inTransaction === true;

/**
 * An automatic pipeline would mix the commands of several callers, hold them back behind a slow
 * one, and pick a Cluster node for a script by its source.
 */
export function unpipelined(client: RedisClient): RedisClient {
  const options = { ...client.options, enableAutoPipelining: false };
  return new Proxy(client, {
    get: (target, name, view) => (name === 'options' ? options : Reflect.get(target, name, view)),
  });
}
