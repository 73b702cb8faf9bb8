import { Command } from 'ioredis';
import { expect, test } from 'vitest';
import { blockingTime } from '../../src/redis/use/commands.js';
import { gate, redisUrl, until } from '../support/index.js';
import { failureOf, forbidConsoleOutput, openPool, ownKey, ping, proxiedPool } from './helpers.js';

const idOf = (client) => client.client('ID');

forbidConsoleOutput();

test.each([
  ['BLPOP a 1.5', 1500],
  ['blmove a b LEFT LEFT 0', 99],
  ['blmpop 2 1 a LEFT', 2000],
  ['wait 1 30', 30],
  ['xread COUNT 1 block 40 STREAMS a 0', 40],
  ['xread STREAMS block 0', undefined],
  ['xreadgroup GROUP block block STREAMS a >', undefined],
  ['get a', undefined],
])('%s blocks for %s ms', (line, expected) => {
  const [name, ...args] = line.split(' ');
  expect(blockingTime([new Command(name, args)], 99)?.milliseconds).toBe(expected);
});

test('a blocking command holds up nobody, and its connection is used again', async () => {
  const [{ redis, proxy }, key] = [await proxiedPool(), ownKey()];
  for (const job of ['a', 'b']) {
    const popped = redis.use((client) => client.blpop(key, 0));
    await until(() => proxy.sent.includes('blpop'));
    await redis.use((client) => client.rpush(key, job));
    expect(await popped).toEqual([key, job]);
  }
  expect(proxy.totalConnections).toBe(2);
});

test('blocking time is added to the deadline, and blocking for ever has one', async () => {
  const [redis, key] = [openPool({ url: redisUrl }), ownKey()];
  await redis.dedicated(idOf);
  const hasty = redis.with({ commandTimeout: 700, blockingTimeout: 50 });
  const [single, pipelined] = await Promise.all([
    hasty.use((client) => client.blpop(key, 0.8)),
    hasty.dedicated((client) => client.pipeline().blpop(key, 0.8).echo('after').exec()),
  ]);
  expect([single, pipelined[1]]).toEqual([null, [null, 'after']]);
  expect(await failureOf(hasty.use((client) => client.blpop(key, 0)))).toMatchObject({
    code: 'REDIS_TIMEOUT',
  });
});

test('waiters are served in order, and one that aborts gives up its place', async () => {
  const { redis, proxy } = await proxiedPool({ maxDedicated: 1 });
  const [finish, abort, order] = [gate(), new AbortController(), []];
  const holder = redis.dedicated(() => finish.promise);
  const waiters = [1, 2, 3, 4].map((turn) =>
    redis.dedicated(() => order.push(turn), { signal: turn === 2 ? abort.signal : undefined }),
  );
  abort.abort();
  expect(await failureOf(waiters[1])).toBe(abort.signal.reason);
  finish.open();
  await Promise.allSettled([holder, ...waiters]);
  expect([order, proxy.totalConnections]).toEqual([[1, 3, 4], 1]);
});

test('an exhausted pool names its limit, while shared commands go on', async () => {
  const redis = openPool({ url: redisUrl, maxDedicated: 1, connectTimeout: '1s' });
  await redis.dedicated(async () => {
    expect(await failureOf(redis.use((client) => client.blpop(ownKey(), 0)))).toMatchObject({
      code: 'REDIS_TIMEOUT',
      message: expect.stringContaining('maxDedicated'),
    });
    expect(await ping(redis)).toBe('PONG');
  });
});

test('an abort ends blocking commands, sent or waiting, so that they take nothing later', async () => {
  const [{ redis, proxy }, key] = [await proxiedPool({ maxDedicated: 1 }), ownKey()];
  const abort = new AbortController();
  const popping = redis.use((client) => Promise.all([client.blpop(key, 0), client.brpop(key, 0)]), {
    signal: abort.signal,
  });
  await until(() => proxy.sent.includes('blpop'));
  abort.abort();
  expect(await failureOf(popping)).toBe(abort.signal.reason);
  await until(() => proxy.connections === 1);
  await redis.dedicated((client) => client.rpush(key, 'job'));
  expect(await redis.use((client) => client.llen(key))).toBe(1);
  expect(proxy.sent).not.toContain('brpop');
});

test.each([
  [
    'a finished transaction',
    true,
    (client, key) => client.watch(key).then(() => client.multi().get(key).exec()),
  ],
  ['WATCH', false, (client, key) => client.watch(key)],
  [
    'WATCH right behind EXEC',
    false,
    (client, key) => Promise.all([client.multi().exec(), client.watch(key)]),
  ],
  ['an open MULTI', false, (client) => client.multi({ pipeline: false })],
  ['SELECT', false, (client) => client.select(0)],
  ['SUBSCRIBE', false, (client, key) => client.subscribe(key)],
  ['CLIENT SETNAME', false, (client) => client.client('SETNAME', 'mine')],
  ['an unanswered BLPOP', false, (client, key) => void client.blpop(key, 0)],
])('after %s, the connection is used again: %s', async (_, reused, work) => {
  const [redis, key] = [openPool({ url: redisUrl, maxDedicated: 1 }), ownKey()];
  const before = await redis.dedicated(idOf);
  await redis.dedicated((client) => work(client, key));
  expect((await redis.dedicated(idOf)) === before).toBe(reused);
});

test('a transaction never goes on without its WATCH', async () => {
  const [{ redis, proxy }, key] = [await proxiedPool(), ownKey()];
  const transaction = redis.dedicated(async (client) => {
    await client.watch(key);
    proxy.cut();
    await until(() => client.status === 'end');
    return client.multi().set(key, 1).exec();
  });
  expect(await failureOf(transaction)).toMatchObject({ code: 'REDIS_UNAVAILABLE' });
  expect(proxy.sent).not.toContain('multi');
});

test('a subscriber gets its messages, and fails when its connection is lost', async () => {
  const [{ redis, proxy }, channel, messages] = [await proxiedPool(), ownKey(), []];
  const listening = redis.dedicated(async (client) => {
    client.on('message', (_, message) => messages.push(message));
    await client.subscribe(channel);
    await redis.use((shared) => shared.publish(channel, 'hello'));
    await gate().promise;
  });
  await until(() => messages.includes('hello'));
  proxy.cut();
  expect(await failureOf(listening)).toMatchObject({ code: 'REDIS_UNAVAILABLE' });
});
