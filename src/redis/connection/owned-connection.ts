import type { Redis } from 'ioredis';
import { ReplyDeadline } from '../../core/alarm.js';
import { ClosedError } from '../../core/errors.js';
import { deferred, ignore, now } from '../../core/waiting.js';
import { type RedisError, timedOut, unavailable } from '../errors.js';
import { type RedisConnectionEvent, redisConnection } from '../events.js';
import {
  destroy,
  isCluster,
  nodeErrorOf,
  type RedisClient,
  unrefSockets,
} from '../ioredis/client.js';
import { Connection } from './connection.js';

/** However busy the callers are, a server that is down gets at most one attempt in this time. */
const PAUSE_AFTER_FAILURE = 50;
const MIN_PROBE_TIMEOUT = 250;

export interface OwnedConnectionOptions extends Pick<RedisConnectionEvent, 'role' | 'server'> {
  create(): RedisClient | Promise<RedisClient>;
  readonly connectTimeout: number;
  /** A connection that answers nothing for this long is replaced. */
  readonly silenceLimit: number;
  onLost?(error: RedisError): void;
}

/** A connection that the kit makes. When it breaks, the next command makes a new one. */
export class OwnedConnection extends Connection {
  readonly #options: OwnedConnectionOptions;
  readonly #probed = new WeakSet<Redis>();
  #client: RedisClient | undefined;
  #attempt: Promise<RedisClient> | undefined;
  #abortAttempt: (error: Error) => void = ignore;
  #notBefore = 0;
  #closed = false;

  constructor(options: OwnedConnectionOptions) {
    super();
    this.#options = options;
  }

  get ready(): RedisClient | undefined {
    return this.#client?.status === 'ready' ? this.#client : undefined;
  }

  connect(): Promise<RedisClient> {
    if (this.#closed) return Promise.reject(new ClosedError('RedisPool'));
    if (this.ready) return Promise.resolve(this.ready);
    this.drop('The connection to Redis was lost');
    this.#attempt ??= this.#open();
    return this.#attempt;
  }

  close(): void {
    this.#closed = true;
    this.#abortAttempt(new ClosedError('RedisPool'));
    if (this.#client) destroy(this.#client);
    this.#client = undefined;
  }

  /** Gives up the current connection, and fails the commands that wait on it. */
  drop(reason: string, cause?: unknown): void {
    const client = this.#client;
    if (!client) return;
    this.#client = undefined;
    destroy(client);
    this.#options.onLost?.(unavailable(reason, cause));
    this.#publish('lost');
  }

  #publish(state: RedisConnectionEvent['state']): void {
    if (!redisConnection.hasSubscribers || this.#closed) return;
    const { role, server } = this.#options;
    redisConnection.publishShared({ state, role, server });
  }

  #open(): Promise<RedisClient> {
    const { create, connectTimeout } = this.#options;
    const outcome = deferred<RedisClient>();
    let client: RedisClient | undefined;
    let finished = false;
    let lastError: Error | undefined;

    const finish = () => {
      finished = true;
      deadline.cancel();
      this.#attempt = undefined;
    };
    const fail = (error: Error) => {
      if (finished) return;
      finish();
      this.#notBefore = now() + PAUSE_AFTER_FAILURE;
      if (client) destroy(client);
      outcome.reject(error);
      this.#publish('failed');
    };
    const refused = (cause?: unknown) => fail(unavailable('Could not connect to Redis', cause));
    const start = async () => {
      const created = await create();
      if (finished) return;
      client = created;
      unrefSockets(created);
      // ioredis would go on after a failed SELECT, in the wrong database.
      created.on('error', (error: Error) => {
        lastError = nodeErrorOf(error);
        refused(lastError);
      });
      created.once('close', () => {
        refused(lastError);
        if (this.#client === created) this.drop('The connection to Redis was lost', lastError);
      });
      await created.connect();
      if (!isCluster(created)) await created.ping().catch(unlessForbidden);
      if (finished) return;
      finish();
      this.#client = created;
      outcome.resolve(created);
      this.#publish('connected');
    };

    const expire = () => fail(timedOut('Could not connect to Redis', connectTimeout));
    const deadline = new ReplyDeadline(connectTimeout, expire, false);
    this.#abortAttempt = fail;
    const pause = this.#notBefore - now();
    if (pause > 0) setTimeout(() => start().catch(refused), pause).unref();
    else start().catch(refused);
    return outcome.promise;
  }

  protected onTimeout(client: RedisClient, waited: number): void {
    if (client !== this.#client) return;
    const timeLeft = this.#options.silenceLimit - waited;
    if (isCluster(client)) {
      // Only the silent node is dropped. Its slots may have moved to a replica meanwhile.
      const connected = client.nodes().filter((node) => node.status !== 'wait');
      for (const node of connected) this.#probe(node, timeLeft, () => destroy(node));
      client.refreshSlotsCache();
      return;
    }
    const giveUp = () => {
      if (client === this.#client) this.drop('Redis stopped answering');
    };
    if (timeLeft <= 0) giveUp();
    else this.#probe(client, timeLeft, giveUp);
  }

  #probe(node: Redis, timeLeft: number, onSilence: () => void): void {
    if (this.#probed.has(node)) return;
    this.#probed.add(node);
    const deadline = new ReplyDeadline(Math.max(timeLeft, MIN_PROBE_TIMEOUT), onSilence, false);
    const answered = () => {
      deadline.cancel();
      this.#probed.delete(node);
    };
    node.ping().then(answered, answered);
  }

  protected onErrorReply(client: RedisClient, error: Error): void {
    // After a failover, a new connection finds the new master by DNS or through the Sentinels.
    if (client === this.#client && !isCluster(client) && /\bREADONLY\b/.test(error.message)) {
      this.drop('The Redis server is a replica now');
    }
  }
}

/** The first PING shows that login and SELECT went through, and that the data is loaded. */
function unlessForbidden(error: Error): void {
  if (!error.message.startsWith('NOPERM')) throw error;
}
