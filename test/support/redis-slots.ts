import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { disposable, until } from './helpers.js';
import { startRedisCluster } from './redis-topologies.js';

interface Master {
  readonly id: string;
  readonly host: string;
  readonly port: number;
  readonly client: Redis;
}

/** A Cluster whose slots the test moves, in the steps that `redis-cli --cluster reshard` takes. */
export async function startReshardableCluster() {
  const cluster = await startRedisCluster();
  const masters: Master[] = await Promise.all(
    cluster.nodes.map(async (address) => {
      const client = new Redis(address).on('error', () => {});
      return { ...address, client, id: await client.cluster('MYID') };
    }),
  );
  const anyClient = (masters[0] as Master).client;

  async function ownerOf(slot: number): Promise<Master> {
    const ranges = await anyClient.cluster('SLOTS');
    const range = ranges.find(([first, last]) => first <= slot && slot <= last);
    return masters.find(({ port }) => port === range?.[2]?.[1]) as Master;
  }

  /** Marks the slot as IMPORTING and MIGRATING. No key has moved yet. */
  async function beginMove(slot: number) {
    const from = await ownerOf(slot);
    const to = masters[(masters.indexOf(from) + 1) % masters.length] as Master;
    const keysLeft = async () => (await from.client.cluster('GETKEYSINSLOT', slot, 1e6)).sort();
    /** Moves the keys that `chosen` picks, and gives their number. */
    const moveKeys = async (chosen: (key: string, index: number) => boolean = () => true) => {
      const keys = (await keysLeft()).filter(chosen);
      if (keys.length === 0) return 0;
      await from.client.call('MIGRATE', to.host, to.port, '', 0, 20_000, 'KEYS', ...keys);
      return keys.length;
    };
    const finish = async () => {
      await moveKeys();
      for (const { client } of new Set([to, from, ...masters])) {
        await client.cluster('SETSLOT', slot, 'NODE', to.id);
      }
      await untilAgreed(masters);
    };
    await to.client.cluster('SETSLOT', slot, 'IMPORTING', from.id);
    await from.client.cluster('SETSLOT', slot, 'MIGRATING', to.id);
    return { from, to, keysLeft, moveKeys, finish };
  }

  /** How often the masters have given each redirection to a client. */
  async function redirections() {
    const stats = await Promise.all(masters.map(({ client }) => client.info('errorstats')));
    const count = (name: string) =>
      stats.reduce((sum, text) => sum + Number(text.match(`_${name}:count=(\\d+)`)?.[1] ?? 0), 0);
    return { ASK: count('ASK'), MOVED: count('MOVED'), TRYAGAIN: count('TRYAGAIN') };
  }

  /** Moves `slots` round and round, `atOnce` at a time. `stop` rejects if a move failed. */
  function keepMoving(slots: number[], { atOnce = 1, halfMovedFor = 10, restFor = 10 } = {}) {
    let stopped = false;
    let movedKeys = 0;
    const moving = (async () => {
      for (let next = 0; !stopped; next += atOnce) {
        const group = slots.slice(next % slots.length).slice(0, atOnce);
        const moves = await Promise.all(group.map((slot) => beginMove(slot)));
        await sleep(halfMovedFor / 2);
        for (const move of moves) movedKeys += await move.moveKeys((_, index) => index % 2 === 0);
        await sleep(halfMovedFor / 2);
        for (const move of moves) await move.finish();
        await sleep(restFor);
      }
    })();
    moving.catch(() => {});
    return {
      movedKeys: () => movedKeys,
      stop() {
        stopped = true;
        return moving;
      },
    };
  }

  return {
    ...cluster,
    slotOf: (key: string) => anyClient.cluster('KEYSLOT', key),
    beginMove,
    keepMoving,
    redirections,
    ...disposable(async () => {
      for (const { client } of masters) client.disconnect();
      await cluster.dispose();
    }),
  };
}

/** A master that takes a slot before it knows the newest epoch may lose it, with all its keys. */
function untilAgreed(masters: Master[]) {
  const epochsSeenBy = async ({ client }: Master) => {
    const lines = `${await client.cluster('NODES')}`.trim().split('\n').sort();
    return lines.map((line) => line.split(' ')[6]).join();
  };
  return until(async () => new Set(await Promise.all(masters.map(epochsSeenBy))).size === 1);
}
