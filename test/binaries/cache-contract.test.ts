import { afterAll, beforeAll, describe, vi } from 'vitest';
import { contractFiles } from '../cache/contract-files.js';
import { startRedisCluster } from '../support/index.js';

let cluster;

vi.mock('../cache/helpers.js', async (original) => {
  const setup = await original();
  const onCluster = setup.setupOn(() => ({ cluster: cluster.nodes }));
  return { ...setup, onEveryBackend: (suite) => suite(onCluster) };
});

beforeAll(async () => {
  cluster = await startRedisCluster();
});
afterAll(() => cluster?.dispose());

describe('Cluster', async () => {
  for (const [, load] of contractFiles) await load();
});
