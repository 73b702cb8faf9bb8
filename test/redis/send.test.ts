import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { send } from '../../src/redis/ioredis/send.js';
import { redisUrl } from '../support/index.js';

test.each(['', 'plain', 'é', '😀\r\n$1', Buffer.of(0, 255)])('%j arrives whole', async (value) => {
  const client = new Redis(redisUrl);
  onTestFinished(() => client.disconnect());
  expect(await send(client, 'echo', [value], 'bytes')).toEqual(Buffer.from(value));
  expect(await send(client, 'echo', ['next'], 'text')).toBe('next');
});
