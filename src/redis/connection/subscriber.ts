import { exponentialDelay } from '../../core/backoff.js';
import { getOrCreate } from '../../core/maps.js';
import { now } from '../../core/waiting.js';
import { isReplyError, unavailable } from '../errors.js';
import type { RedisClient } from '../ioredis/client.js';
import { OwnedConnection, type OwnedConnectionOptions } from './owned-connection.js';

const HEARTBEAT = 1000;
const MISSED_BEATS_ALLOWED = 2;
const LONGEST_SILENCE = (MISSED_BEATS_ALLOWED + 1) * HEARTBEAT;
const pauseAfterRefusal = exponentialDelay('250ms', 4);

export interface ChannelListener {
  onMessage(message: string): void;
  /** The connection is gone or silent, so messages may have been missed. */
  onDrop(): void;
}

export interface Subscription {
  /** True from the server's confirmation until the next drop. */
  readonly active: boolean;
  /**
   * When the last sign of life gets too old, on the monotonic clock. A paused or busy process runs
   * no heartbeat, so it may pass this time with no drop, and with old messages unread.
   */
  readonly trustedUntil: number;
  /** Set while the server will not have the subscription. `activate` then asks only now and then. */
  readonly refusal?: Error | undefined;
  /** Subscribes unless it is active. Nothing subscribes again after a drop until this is called. */
  activate(timeout: number): Promise<void>;
}

/** The SUBSCRIBE commands for one channel that failed in a row. */
interface Failures {
  readonly count: number;
  readonly refusal: Error | undefined;
  readonly retryAt: number;
}

/**
 * The one pub/sub connection of a pool. Subscriptions last as long as the pool, so use a few fixed
 * channels. A silent connection is noticed within three heartbeats.
 */
export class Subscriber {
  readonly #connection: OwnedConnection;
  readonly #listeners = new Map<string, ChannelListener[]>();
  readonly #confirmed = new Set<string>();
  readonly #pending = new Map<string, Promise<void>>();
  readonly #failures = new Map<string, Failures>();
  readonly #trust = { until: 0 };
  #client: RedisClient | undefined;
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(options: OwnedConnectionOptions) {
    this.#connection = new OwnedConnection({
      ...options,
      role: 'subscriber',
      onLost: () => this.#dropped(),
    });
  }

  /** Does no I/O. */
  listen(channel: string, listener: ChannelListener): Subscription {
    this.#listeners.set(channel, [...(this.#listeners.get(channel) ?? []), listener]);
    const confirmed = this.#confirmed;
    const failures = this.#failures;
    const trust = this.#trust;
    return {
      get active() {
        return confirmed.has(channel);
      },
      get trustedUntil() {
        return trust.until;
      },
      get refusal() {
        return failures.get(channel)?.refusal;
      },
      activate: async (timeout) => {
        if (confirmed.has(channel)) return;
        const failed = failures.get(channel);
        if (failed?.refusal && now() < failed.retryAt) throw failed.refusal;
        await getOrCreate(this.#pending, channel, () => this.#start(channel, timeout));
      },
    };
  }

  leaveReplica(): void {
    this.#connection.leaveReplica();
  }

  close(): void {
    this.#connection.close();
    this.#dropped();
  }

  #start(channel: string, timeout: number): Promise<void> {
    const subscribe = async (client: RedisClient) => {
      if (client !== this.#client) this.#adopt(client);
      await client.subscribe(channel).catch((error) => this.#failed(channel, error));
      this.#failures.delete(channel);
      if (client !== this.#client) throw unavailable('The connection to Redis was lost');
      this.#confirmed.add(channel);
    };
    return this.#connection.run(subscribe, timeout).finally(() => this.#pending.delete(channel));
  }

  #failed(channel: string, error: Error): never {
    const count = (this.#failures.get(channel)?.count ?? 0) + 1;
    // A proxy without pub/sub hangs up. Once or twice, that may be a fault of the network.
    const isRefusal = isReplyError(error) || count > 2;
    const refusal = isRefusal ? unavailable('Redis refused SUBSCRIBE', error) : undefined;
    this.#failures.set(channel, { count, refusal, retryAt: now() + pauseAfterRefusal(count) });
    throw refusal ?? error;
  }

  #adopt(client: RedisClient): void {
    this.#client = client;
    client.on('message', (channel: string, message: string) => {
      for (const listener of this.#listeners.get(channel) ?? []) listener.onMessage(message);
    });
    let missed = 0;
    const ping = () => {
      // The answer may be read after a pause. It vouches only for what was published before the PING.
      const sentAt = now();
      const answered = () => {
        missed = 0;
        this.#trust.until = sentAt + LONGEST_SILENCE;
      };
      client.ping().then(answered, (error) => isReplyError(error) && answered());
    };
    this.#trust.until = now() + LONGEST_SILENCE;
    this.#heartbeat = setInterval(() => {
      if (missed++ >= MISSED_BEATS_ALLOWED) this.#connection.drop('Redis stopped answering');
      else ping();
    }, HEARTBEAT).unref();
  }

  #dropped(): void {
    clearInterval(this.#heartbeat);
    this.#client = undefined;
    const channels = [...this.#confirmed];
    this.#confirmed.clear();
    for (const channel of channels) {
      for (const listener of this.#listeners.get(channel) ?? []) listener.onDrop();
    }
  }
}
