import { randomBytes } from 'node:crypto';
import { RedisPool } from 'plinthkit/redis';
import { expect, test } from 'vitest';
import { redisUrl } from '../support/index.js';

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
