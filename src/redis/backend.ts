import type { Cluster } from 'ioredis';
import { Lifecycle } from '../core/lifecycle.js';
import { getOrCreate } from '../core/maps.js';
import { type WarningLogger, Warnings } from '../log/warnings.js';
import { createClient, createNodeClient } from './connection/clients.js';
import type { Connection } from './connection/connection.js';
import { DedicatedPool } from './connection/dedicated-pool.js';
import { OwnedConnection, type OwnedConnectionOptions } from './connection/owned-connection.js';
import { Subscriber } from './connection/subscriber.js';
import type { Target } from './connection/target.js';
import { UserConnection } from './connection/user-connection.js';
import { unavailable } from './errors.js';
import type { RedisSettings } from './settings.js';

/** What a pool and all of its variants share, and what the cache and the lock build on. */
export type Backend = RedisBackend | MemoryBackend;

abstract class SharedBackend {
  /** Work that enters it is drained before the connections close. */
  readonly lifecycle = new Lifecycle('RedisPool', () => this.release());
  readonly #parts = new Map<string, unknown>();

  /** The one part of that name on this pool, such as a client's store, for all copies of the kit. */
  part<Part>(name: string, create: (backend: this) => Part): Part {
    return getOrCreate(this.#parts, name, () => create(this)) as Part;
  }

  protected release(): void {}
}

/** `memory://`. The cache and the lock each keep their in-process store as a `part` of it. */
export class MemoryBackend extends SharedBackend {
  readonly kind = 'memory';
}

export class RedisBackend extends SharedBackend {
  readonly kind = 'redis';
  /** Multiplexes the commands of all callers. */
  readonly connection: Connection;
  readonly dedicated: DedicatedPool;
  readonly subscriber: Subscriber;
  readonly isCluster: boolean;
  readonly connectTimeout: number;
  /** Of the user's own client. ioredis adds it to a script's KEYS, and not to names in ARGV. */
  readonly keyPrefix: string;
  /** Tells key spaces apart in channel names, which all databases of a server share. */
  readonly keySpace: string;
  /** A lost connection is reported to the variant that used it last. */
  lastLogger: WarningLogger | undefined;

  constructor(target: Target, { commandTimeout, logger }: RedisSettings) {
    super();
    const { client, connectTimeout, url } = target;
    const warnings = new Warnings('plinthkit.redis');
    const owned: OwnedConnectionOptions = {
      create: () => createClient(target),
      connectTimeout,
      silenceLimit: commandTimeout,
      role: 'commands',
      server: serverOf(target),
    };
    const database =
      (client?.options as { db?: number } | undefined)?.db ??
      target.database ??
      (typeof url === 'object' ? url.database : undefined);

    this.lastLogger = logger;
    this.isCluster = client?.isCluster ?? target.cluster !== undefined;
    this.connectTimeout = connectTimeout;
    this.keyPrefix = client?.options.keyPrefix ?? '';
    this.keySpace = `${database ?? 0}:${this.keyPrefix}`;
    this.connection = client
      ? new UserConnection(client, connectTimeout)
      : new OwnedConnection({
          ...owned,
          onLost: (err) => warnings.warn(this.lastLogger, 'Lost the connection to Redis', { err }),
        });
    this.dedicated = new DedicatedPool(
      target.maxDedicated,
      () => new OwnedConnection({ ...owned, role: 'dedicated' }),
    );
    this.subscriber = new Subscriber(
      this.isCluster ? { ...owned, create: () => this.#anyMaster() } : owned,
    );
  }

  async #anyMaster() {
    const node = createNodeClient((await this.connection.connect()) as Cluster);
    if (!node) throw unavailable('The Redis Cluster has no master');
    return node;
  }

  protected override release(): void {
    this.subscriber.close();
    this.dedicated.close();
    this.connection.close();
  }
}

function serverOf({ url, cluster, sentinel }: Target): string | undefined {
  const address = typeof url === 'object' ? url : cluster?.[0];
  if (!address) return sentinel?.name;
  const { host, port } = address;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
