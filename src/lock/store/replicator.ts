import { type Cluster, Command, type Redis } from 'ioredis';
import { ClosedError } from '../../core/errors.js';
import { ignore } from '../../core/waiting.js';
import type { RedisBackend } from '../../redis/backend.js';
import type { Operation } from '../../redis/connection/connection.js';
import { isReplyError, timedOut, unavailable, withoutArguments } from '../../redis/errors.js';
import { isCluster, type RedisClient } from '../../redis/ioredis/client.js';
import { lockSource } from './lua.js';
import { type Claim, StoreError } from './store.js';

/** How long replicas get to confirm, in ms. */
const LONGEST_WAIT = 1000;

/**
 * Extends a lease and waits for replicas to have it. They apply writes in order, so they then have
 * its grant too. WAIT blocks its connection, which is therefore a dedicated one.
 */
export class Replicator {
  readonly #backend: RedisBackend;
  readonly #source: string;

  constructor(backend: RedisBackend) {
    this.#backend = backend;
    this.#source = lockSource(backend.isCluster);
  }

  async extend(claim: Claim, length: number, replicas: number): Promise<boolean> {
    // Redis must give up first, and 0 would mean never.
    const patience = Math.ceil(Math.min(LONGEST_WAIT, claim.timeout / 2));
    const key = this.#backend.keyPrefix + claim.name;
    const send = async (client: RedisClient, importer?: string) => {
      const script = new Command('eval', [this.#source, 1, key, 'extend', claim.ticket, length]);
      const node = isCluster(client) ? nodeFor(client, script, importer) : client;
      if (importer) node.asking().catch(ignore);
      const [[held], confirmed] = await Promise.all([
        node.sendCommand(script) as Promise<unknown[]>,
        node.wait(replicas, patience),
      ]);
      return { held: Number(held) === 1, confirmed: Number(confirmed) };
    };

    const { held, confirmed } = await this.#alone(claim.timeout, (client) =>
      send(client).catch(async (error) => {
        const [redirection, , address] = isReplyError(error) ? error.message.split(' ') : [];
        if (redirection !== 'MOVED' && redirection !== 'ASK') throw error;
        // A command sent through the Cluster teaches it the slot's new node.
        await client.exists(claim.name);
        return send(client, redirection === 'ASK' ? address : undefined);
      }),
    );
    if (!held || confirmed >= replicas) return held;
    const problem = `Only ${confirmed} of ${replicas} replicas confirmed the lease`;
    throw new StoreError(timedOut(problem, patience), true);
  }

  async #alone<Result>(timeout: number, operation: Operation<Result>): Promise<Result> {
    const { dedicated } = this.#backend;
    try {
      const connection = await dedicated.acquire(timeout);
      let clean = false;
      try {
        const result = await connection.run(operation, timeout);
        clean = true;
        return result;
      } finally {
        dedicated.release(connection, clean);
      }
    } catch (error) {
      if (error instanceof ClosedError) throw error;
      throw new StoreError(isReplyError(error) ? withoutArguments(error) : (error as Error), true);
    }
  }
}

/** Not a Cluster pipeline: ioredis 6 would redirect the script alone, and leave its WAIT behind. */
function nodeFor(cluster: Cluster, command: Command, importer: string | undefined): Redis {
  const address = importer ?? cluster.slots[Number(command.getSlot())]?.[0];
  const node = cluster.nodes().find(({ options }) => `${options.host}:${options.port}` === address);
  if (!node) throw unavailable('No node of the Redis Cluster serves the key');
  return node;
}
