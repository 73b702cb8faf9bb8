import { afterAll, beforeAll, describe } from 'vitest';
import { lockContract } from '../lock/contract.js';
import { openLocks } from '../lock/helpers.js';
import { startRedisCluster } from '../support/index.js';

let cluster;
beforeAll(async () => {
  cluster = await startRedisCluster();
});
afterAll(() => cluster?.dispose());

describe('on Cluster', () => {
  lockContract(() => openLocks({ cluster: cluster.nodes }));
});
