import { Agent } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { clientRules, connectionRules, otherRows, setUp, useServers } from './contract/rules.js';

// The Redis clients need a Redis of their own, so test/binaries has their rows.
useServers({ withRedis: false });

describe.each(otherRows)('$name', clientRules);
describe.each(otherRows.filter((row) => row.server))('$name, with its server,', connectionRules);

describe('a connection that was handed in stays open', () => {
  test('HTTPSession', async () => {
    const dispatcher = new Agent();
    onTestFinished(() => dispatcher.close());
    const { open, work } = await setUp(otherRows.find((row) => row.server === 'http'));
    const { client } = open({ dispatcher });
    await work(client);
    await client.close();
    expect((await work(open({ dispatcher }).client)).status).toBe(200);
  });
});
