import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe } from 'vitest';
import { redisUrl } from '../support/index.js';
import { lockContract } from './contract.js';
import { openLocks } from './helpers.js';

let client;
beforeAll(() => {
  client = new Redis(redisUrl, { keyPrefix: 'own{}:', stringNumbers: true });
});
afterAll(() => client.disconnect());

describe.each([
  ['memory', () => ({ url: 'memory://' })],
  ['Redis', () => ({ url: redisUrl })],
  ["the user's client", () => ({ client })],
])('on %s', (_name, target) => {
  lockContract(() => openLocks(target()));
});
