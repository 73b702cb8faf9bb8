import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { startPostgres, startRedis, startRedisCluster, startSentinel } from './index.js';

test.each([
  ['startRedis', startRedis],
  ['startRedisCluster', startRedisCluster],
  ['startSentinel', startSentinel],
  ['startPostgres', startPostgres],
])('in this suite, %s() fails and says where the test belongs', async (_name, start) => {
  await expect(start()).rejects.toThrow('Move this test to test/binaries.');
});

test.each([
  ['openssl', 'test/binaries'],
  ['git', 'test/package'],
  ['npm', 'test/package'],
])('in this suite, %s fails and points to %s', (program, folder) => {
  expect(() => execFileSync(program, ['--version'], { stdio: 'pipe' })).toThrow(
    `npm test does not run ${program}. Move this test to ${folder}.`,
  );
});
