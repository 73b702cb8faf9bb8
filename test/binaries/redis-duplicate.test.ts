import { join } from 'node:path';
import { RedisPool } from 'plinthkit/redis';
import { expect, onTestFinished, test } from 'vitest';
import { redisUrl, startRedis } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';

test('a duplicate of the lent client goes where its options say', async () => {
  await using directory = temporaryDirectory('socket');
  const path = join(directory.path, 'redis.sock');
  await using _other = await startRedis({ args: ['--unixsocket', path] });
  await using redis = new RedisPool({ url: redisUrl });
  const copy = await redis.use(async (client) => client.duplicate({ path }));
  onTestFinished(() => copy.disconnect());
  await copy.connect();
  expect(await copy.client('INFO')).toContain(path);
});
