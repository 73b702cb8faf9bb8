import { RedisLRU } from 'plinthkit/cache';
import { RedisPool } from 'plinthkit/redis';
import { afterEach, expect, test, vi } from 'vitest';
import { recordingLogger } from '../support/index.js';

afterEach(() => void vi.unstubAllEnvs());

function cacheUnder(environment) {
  vi.stubEnv('NODE_ENV', environment);
  const logger = recordingLogger();
  return { logger, cache: new RedisLRU(new RedisPool({ url: 'memory://' }), { logger }) };
}

test('in development, an edited function takes over its name, with a warning', async () => {
  const { cache, logger } = cacheUnder('development');
  const before = cache.wrap('order', async (id) => `old ${id}`);
  await before(1);
  const after = cache.wrap('order', async (id) => `new ${id}`);

  expect([await after(1), await after(2)]).toEqual(['old 1', 'new 2']);
  await after.clear();
  expect(await after(1)).toBe('new 1');
  expect(JSON.stringify(logger.lines)).toMatch(/defined again.*clear\(\)/);
  expect(logger.lines).toHaveLength(1);
});

test('in development, a reload that leaves the function alone is quiet', () => {
  const { cache, logger } = cacheUnder('development');
  for (const _load of [1, 2]) cache.wrap('order', async (id) => id);
  expect(logger.lines).toEqual([]);
});

test.each(['production', 'test', undefined])('under NODE_ENV=%s, a clash throws', (environment) => {
  const { cache } = cacheUnder(environment);
  cache.wrap('order', async () => 1);
  expect(() => cache.wrap('order', async () => 2)).toThrow(
    expect.objectContaining({ code: 'CACHE_NAME_TAKEN' }),
  );
});
