import { randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { RedisPool } from 'plinthkit/redis';
import { expect, onTestFinished, test } from 'vitest';
import { redisUrl, startRedis } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';

test('replies of any size stay whole while later ones are read', async () => {
  await using redis = new RedisPool({ url: redisUrl });
  const sent = [1, 4095, 4096, 65_535, 65_537, 3_000_000, 7].map((size) => randomBytes(size));
  const echo = (bytes) => redis.use((client) => client.echoBuffer(bytes));
  const inTurn = [];
  for (const bytes of sent) inTurn.push(await echo(bytes));
  const together = await Promise.all(sent.map(echo));
  for (const replies of [inTurn, together]) {
    expect(replies.map((reply, index) => reply.equals(sent[index]))).not.toContain(false);
  }
});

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
