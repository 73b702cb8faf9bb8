import { Redis } from 'ioredis';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  clientRules,
  connectionRules,
  redisRows,
  servers,
  setUp,
  useServers,
} from '../core/contract/rules.js';
import { recordingLogger } from '../support/index.js';

useServers({ withRedis: true });

describe.each(redisRows)('$name', clientRules);
describe.each(redisRows)('$name, with its server,', connectionRules);

test.each(redisRows)("$name reports a lost connection to the pool's logger", async (row) => {
  const warnings = recordingLogger();
  const { client, proxy, work } = await setUp(row, { logger: warnings });
  await work(client);
  proxy.cut();
  const messages = () => warnings.lines.map((line) => line.message);
  await expect.poll(messages, { timeout: 10_000 }).toContain('Lost the connection to Redis');
});

describe('a connection that was handed in stays open', () => {
  test.each(redisRows)('$name', async (row) => {
    const own = new Redis(servers.urls.redis);
    onTestFinished(() => own.disconnect());
    const id = await own.client('ID');
    const { client, owner, work } = await setUp(row, { client: own });
    await work(client);
    await owner.close();
    expect(await own.client('ID')).toBe(id);
  });
});
