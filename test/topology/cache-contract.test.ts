import { afterAll, beforeAll, describe, expect, vi } from 'vitest';
import { shardBases } from '../../src/cache/store/redis/layout.js';
import { contractFiles } from '../cache/contract-files.js';
import { startReshardableCluster } from '../support/redis-slots.js';

const moving = vi.hoisted(() => ({ cluster: undefined }));
let mover;

vi.mock('../cache/helpers.js', async (original) => {
  const setup = await original();
  const target = () => ({ cluster: moving.cluster.nodes });
  return { ...setup, onEveryBackend: (suite) => suite(setup.setupOn(target)) };
});

beforeAll(async () => {
  moving.cluster = await startReshardableCluster();
  const slots = await Promise.all(shardBases('any', true).map(moving.cluster.slotOf));
  mover = moving.cluster.keepMoving(slots, { atOnce: 4, restFor: 60 });
});

afterAll(async () => {
  await using cluster = moving.cluster;
  await mover.stop();
  const seen = { ...(await cluster.redirections()), movedKeys: mover.movedKeys() };
  for (const [what, count] of Object.entries(seen)) expect(count, what).toBeGreaterThan(10);
});

describe.each(contractFiles)('%s while slots move', (_file, load) => load());
