import { expect, test } from 'vitest';
import { gate, redisUrl, until } from '../support/index.js';
import { failureOf, forbidConsoleOutput, openPool, ownKey, ping, proxiedPool } from './helpers.js';

forbidConsoleOutput();

test('many callers and variants share one connection', async () => {
  const { redis, proxy } = await proxiedPool();
  const words = Array.from({ length: 200 }, (_, index) => `${index}`);
  const echo = (word) => redis.commandTimeout('20s').use((client) => client.echo(word));
  expect(await Promise.all(words.map(echo))).toEqual(words);
  expect(proxy.totalConnections).toBe(1);
});

test("the callback's errors and Redis's own pass through", async () => {
  const [redis, key, own] = [openPool({ url: redisUrl }), ownKey(), new Error('mine')];
  const raise = () => {
    throw own;
  };
  expect(await failureOf(redis.use(raise))).toBe(own);
  expect(await failureOf(redis.dedicated(raise))).toBe(own);
  await redis.use((client) => client.set(key, 'text'));
  expect(await failureOf(redis.use((client) => client.lpop(key)))).toMatchObject({
    name: 'ReplyError',
    message: expect.stringContaining('WRONGTYPE'),
  });
});

test.each(['use', 'dedicated'])('%s lends all of ioredis', async (method) => {
  const [key, list] = [ownKey(), ownKey()];
  await openPool({ url: redisUrl })[method](async (client) => {
    const [first, second] = await client.pipeline().set(key, 1).lpop(key).exec();
    expect([first, second[0].name]).toEqual([[null, 'OK'], 'ReplyError']);
    expect(await client.multi().incr(key).blpop(list, 0).exec()).toEqual([
      [null, 2],
      [null, null],
    ]);

    client.pipeline().incr(key).exec();
    expect(await client.getBuffer(key)).toEqual(Buffer.from('3'));

    const called = gate();
    client.get(key, (...outcome) => called.open(outcome));
    expect(await called.promise).toEqual([null, '3']);

    client.defineCommand('add', {
      numberOfKeys: 1,
      lua: 'return redis.call("incrby", KEYS[1], ARGV[1])',
    });
    expect([await client.add(key, 2), await client.pipeline().add(key, 2).exec()]).toEqual([
      5,
      [[null, 7]],
    ]);
    expect((await client.scanStream({ match: key, count: 5000 }).toArray()).flat()).toContain(key);
  });
});

test.each([
  ['WATCH', (client, key) => client.watch(key)],
  ['SELECT', (client) => client.call('SELECT', 1)],
  ['SUBSCRIBE', (client, key) => client.subscribe(key)],
  ['WAIT', (client) => client.wait(1, 0)],
  ['QUIT', (client) => client.quit()],
  ['CLIENT', (client) => client.client('REPLY', 'OFF')],
  ['MULTI', (client) => client.multi({ pipeline: false })],
  ['close()', (client) => client.disconnect()],
])('the shared connection refuses what involves %s', async (name, work) => {
  const redis = openPool({ url: redisUrl });
  const error = await failureOf(redis.use((client) => work(client, ownKey())));
  expect(error).toMatchObject({ code: 'REDIS_MISUSE', message: expect.stringContaining(name) });
  expect(await ping(redis)).toBe('PONG');
});

test.each([
  ['blocks', (pipeline, key) => pipeline.blpop(key, 0)],
  ['selects', (pipeline) => pipeline.select(1)],
  ['leaves MULTI open', (pipeline) => pipeline.call('multi')],
])('a pipeline that %s is refused whole, and shifts no replies', async (_, add) => {
  const [redis, key] = [openPool({ url: redisUrl }), ownKey()];
  const results = await redis.use((client) =>
    add(client.pipeline().incr(key), key).incr(key).exec(),
  );
  expect(results.map(([error]) => error.code)).toEqual(Array(3).fill('REDIS_MISUSE'));
  expect(await redis.use((client) => Promise.all([client.echo('a'), client.get(key)]))).toEqual([
    'a',
    null,
  ]);
});

test.each(['use', 'dedicated'])(
  'a client from %s is refused after its callback',
  async (method) => {
    const { redis, proxy } = await proxiedPool();
    const client = await redis[method]((lent) => lent);
    const called = gate();
    client.echo('late', called.open);
    const [[pipelined]] = await client.pipeline().echo('late').exec();
    for (const error of [await failureOf(client.echo('late')), await called.promise, pipelined]) {
      expect(error).toMatchObject({ code: 'REDIS_MISUSE' });
    }
    await ping(redis);
    expect(proxy.sent).not.toContain('late');
  },
);

test('close drains work in flight, refuses new work on every variant, and can be repeated', async () => {
  const { redis, proxy, logger } = await proxiedPool();
  const [variant, finish] = [redis.commandTimeout('9s'), gate()];
  await redis.dedicated((client) => client.ping());
  const working = redis.use((client) => finish.promise.then(() => client.echo('done')));
  const closing = variant.close();
  for (const pool of [redis, variant]) {
    expect(await failureOf(ping(pool))).toMatchObject({ code: 'CLIENT_CLOSED' });
  }
  finish.open();
  expect(await working).toBe('done');
  await Promise.all([closing, redis.close(), redis[Symbol.asyncDispose]()]);
  await until(() => proxy.connections === 0);
  expect(logger.lines).toEqual([]);
});

test('close drains commands that their callback did not wait for', async () => {
  const { redis, proxy } = await proxiedPool();
  const held = proxy.holdWhen('replies', 'forgotten');
  const answers = await redis.use((client) => [
    client.echo('forgotten'),
    client.pipeline().echo('b').exec(),
  ]);
  const closing = redis.close();
  await held;
  proxy.release();
  await closing;
  expect(await Promise.all(answers)).toEqual(['forgotten', [[null, 'b']]]);
});
