import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe } from 'vitest';
import { redisUrl, startRedisCluster } from '../support/index.js';
import { lockContract } from './contract.js';
import { openLocks } from './helpers.js';

let cluster;
let client;
beforeAll(async () => {
  cluster = await startRedisCluster();
  client = new Redis(redisUrl, { keyPrefix: 'own{}:', stringNumbers: true });
});
afterAll(async () => {
  client.disconnect();
  await cluster.dispose();
});

describe.each([
  ['memory', () => ({ url: 'memory://' })],
  ['Redis', () => ({ url: redisUrl })],
  ['Cluster', () => ({ cluster: cluster.nodes })],
  ["the user's client", () => ({ client })],
])('on %s', (_name, target) => {
  lockContract(() => openLocks(target()));
});
