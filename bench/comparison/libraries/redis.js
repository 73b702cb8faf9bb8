import { Redis } from 'ioredis';
import { RedisPool } from '../../../src/redis/index.js';
import { quiet } from './installed.js';

export function ioredis(scope, url, options = {}) {
  const client = new Redis(url, options).on('error', () => {});
  scope.defer(() => client.disconnect());
  return client;
}

export function redisPool(scope, url) {
  const pool = new RedisPool({ url, logger: quiet });
  scope.defer(() => pool.close({ timeout: 1 }));
  return pool;
}
