import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, vi } from 'vitest';
import { shardBases } from '../../src/cache/redis/layout.js';
import { startReshardableCluster } from '../support/redis-slots.js';

const moving = vi.hoisted(() => ({ cluster: undefined }));
let mover;

vi.mock('../cache/setup.js', async (original) => {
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

const folder = new URL('../cache/', import.meta.url);
const isContract = (file) =>
  file.endsWith('.test.ts') &&
  readFileSync(new URL(file, folder), 'utf8').includes('onEveryBackend(');

describe.each(readdirSync(folder).filter(isContract))('%s while slots move', async (file) => {
  await import(/* @vite-ignore */ new URL(file, folder).pathname);
});
