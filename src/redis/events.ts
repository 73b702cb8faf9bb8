import { EventChannel, type KitEvent } from '../core/events.js';

/** A connection that the pool makes has changed state. All callers share it, so it has no request id. */
export interface RedisConnectionEvent extends KitEvent {
  /** `failed` is an attempt to connect. A connection that the pool closes is not reported. */
  readonly state: 'connected' | 'failed' | 'lost';
  readonly role: 'commands' | 'subscriber' | 'dedicated';
  /** `host:port`, of the first node given for a Cluster; or the name of a Sentinel master. */
  readonly server: string | undefined;
}

export const redisConnection = new EventChannel<RedisConnectionEvent>('redis.connection');
