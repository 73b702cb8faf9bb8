import { Redis } from 'ioredis';
import { RedisPool } from 'plinthkit/redis';
import { onTestFinished } from 'vitest';
import { recordingLogger } from '../support/index.js';

export function pool(url, options = {}) {
  const redis = new RedisPool({ url, logger: recordingLogger(), ...options });
  onTestFinished(() => redis.close());
  return redis;
}

export function ioredis(url, options = {}) {
  const client = new Redis(url, options).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}
