import { disposable, disposeAll, startAll, until } from './helpers.js';
import { type RedisServer, startRedis } from './redis.js';

const SLOTS = 16_384;

const addressOf = ({ host, port }: RedisServer) => ({ host, port });

/** Three masters that share the slots evenly. */
export async function startRedisCluster() {
  const args = ['--cluster-enabled', 'yes'];
  const servers = await startAll([0, 1, 2].map(() => startRedis({ args })));
  const slots = Array.from({ length: SLOTS }, (_, slot) => slot);
  const share = Math.ceil(SLOTS / servers.length);

  for (const [index, server] of servers.entries()) {
    await server.command('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
    await server.command('CLUSTER', 'ADDSLOTS', ...slots.slice(index * share, (index + 1) * share));
    for (const { host, port } of servers.slice(0, index)) {
      await server.command('CLUSTER', 'MEET', host, port);
    }
  }
  for (const server of servers) await untilReply(server, ['CLUSTER', 'INFO'], 'cluster_state:ok');

  return { nodes: servers.map(addressOf), servers, ...disposable(() => disposeAll(servers)) };
}

/** A master, its replica and three sentinels. `master` and `replica` name the roles at the start. */
export async function startSentinel() {
  const name = 'main';
  const master = await startRedis();
  const replica = await startRedis({ args: ['--replicaof', master.host, `${master.port}`] });
  await untilReply(replica, ['INFO', 'replication'], 'master_link_status:up');

  const sentinel = [
    `sentinel monitor ${name} ${master.host} ${master.port} 2`,
    `sentinel known-replica ${name} ${replica.host} ${replica.port}`,
    `sentinel down-after-milliseconds ${name} 3000`,
    `sentinel failover-timeout ${name} 10000`,
  ];
  const watchers = await startAll([0, 1, 2].map(() => startRedis({ sentinel })));
  const leader = watchers[0] as RedisServer;
  const askForMaster = ['SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name] as const;

  return {
    name,
    sentinels: watchers.map(addressOf),
    sentinelServers: watchers,
    master,
    replica,
    /** Resolves once the sentinels know each other, which they need to fail over unasked. */
    async untilWatching() {
      for (const watcher of watchers)
        await untilReply(watcher, ['INFO', 'sentinel'], 'sentinels=3');
    },
    /** Promotes the current replica, and resolves with it once every sentinel names it. */
    async failover(): Promise<RedisServer> {
      const [, port] = (await leader.command(...askForMaster)) as string[];
      const promoted = Number(port) === master.port ? replica : master;
      // A sentinel refuses until it has heard from the replica.
      await until(() => leader.command('SENTINEL', 'FAILOVER', name), { timeout: 40_000 });
      for (const watcher of watchers) await untilReply(watcher, askForMaster, `${promoted.port}`);
      return promoted;
    },
    ...disposable(() => disposeAll([...watchers, master, replica])),
  };
}

function untilReply(server: RedisServer, command: readonly [string, ...string[]], text: string) {
  return until(async () => `${await server.command(...command)}`.includes(text));
}
