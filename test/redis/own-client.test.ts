import { Redis } from 'ioredis';
import { RedisPool } from 'plinthkit/redis';
import { expect, onTestFinished, test } from 'vitest';
import { Script } from '../../src/redis/connection/script.js';
import { redisUrl, until } from '../support/index.js';
import {
  backendOf,
  failureOf,
  forbidConsoleOutput,
  openPool,
  ownKey,
  ping,
  proxiedPool,
} from './helpers.js';

function ownClient(options = {}, url = redisUrl) {
  const client = new Redis(url, options);
  onTestFinished(() => client.disconnect());
  return client;
}

forbidConsoleOutput();

test('a lazy client connects on first use, and outlives the pool as it was', async () => {
  const client = ownClient({ lazyConnect: true });
  const redis = openPool({ client });
  expect(client.status).toBe('wait');
  await ping(redis);
  await redis.dedicated((lent) => lent.ping());
  await redis.close();
  expect(await client.ping()).toBe('PONG');
  expect(['ready', 'error', 'end'].map((event) => client.listenerCount(event))).toEqual([0, 0, 0]);
});

test('a closed client is reported and not opened again', async () => {
  const client = ownClient();
  await client.quit();
  await until(() => client.status === 'end');
  expect(await failureOf(ping(openPool({ client })))).toMatchObject({ code: 'REDIS_UNAVAILABLE' });
  expect(client.status).toBe('end');
});

test('login options belong on the client', () => {
  const client = ownClient({ lazyConnect: true });
  expect(() => new RedisPool({ client, password: 'x' })).toThrow('your own client');
});

test.each([false, true])(
  'keyPrefix holds on every path (auto-pipelining: %s)',
  async (enableAutoPipelining) => {
    const key = ownKey();
    const [keyPrefix, rest] = [key.slice(0, 5), key.slice(5)];
    const redis = openPool({ client: ownClient({ keyPrefix, enableAutoPipelining }) });
    await redis.use((client) =>
      Promise.all([client.rpush(rest, 'a'), client.pipeline().rpush(rest, 'b').exec()]),
    );
    expect(await redis.use((client) => client.blpop(rest, 0))).toEqual([key, 'a']);
    expect(await redis.dedicated((client) => client.llen(rest))).toBe(1);
    for (const replies of ['text', 'bytes']) {
      const call = new Script('return KEYS[1]', replies).call([rest], []);
      expect(`${await backendOf(redis).connection.run(call, 20_000)}`).toBe(key);
    }
  },
);

test("the client's own commandTimeout does not cut a blocking command short", async () => {
  const redis = openPool({ client: ownClient({ commandTimeout: 700 }) });
  expect(await redis.use((client) => client.blpop(ownKey(), 0.8))).toBeNull();
});

test('deadlines hold, and nothing waits in its offline queue', async () => {
  const { proxy } = await proxiedPool();
  proxy.hold();
  const client = ownClient({}, proxy.url);
  const redis = openPool({ client, connectTimeout: 50, commandTimeout: 50 });
  expect(await failureOf(redis.use((lent) => lent.echo('late')))).toMatchObject({
    code: 'REDIS_TIMEOUT',
  });
  proxy.release();
  await client.ping();
  expect(proxy.sent).not.toContain('late');
  proxy.hold();
  expect(await failureOf(ping(redis))).toMatchObject({ code: 'REDIS_TIMEOUT' });
  expect(client.status).toBe('ready');
});
