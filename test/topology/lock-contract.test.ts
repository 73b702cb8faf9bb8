import { afterAll, beforeAll, describe, expect } from 'vitest';
import { lockContract } from '../lock/contract.js';
import { openLocks } from '../lock/helpers.js';
import { uniqueName } from '../support/index.js';
import { startReshardableCluster } from '../support/redis-slots.js';

/** As the start of a prefix, it puts every lock in the slot that moves. */
const HASH_TAG = '{moving}';
let cluster;
let mover;

beforeAll(async () => {
  cluster = await startReshardableCluster();
  mover = cluster.keepMoving([await cluster.slotOf(HASH_TAG)], { halfMovedFor: 20 });
});

afterAll(async () => {
  await using _cluster = cluster;
  await mover.stop();
  // A lock is one key, so it never gets TRYAGAIN.
  const { ASK, MOVED } = await cluster.redirections();
  const seen = { ASK, MOVED, movedKeys: mover.movedKeys() };
  for (const [what, count] of Object.entries(seen)) expect(count, what).toBeGreaterThan(5);
});

describe('while its slot moves', () => {
  lockContract(() => openLocks({ cluster: cluster.nodes }, HASH_TAG + uniqueName('lock')));
});
