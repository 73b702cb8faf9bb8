import { OptionError, RedisPool } from 'plinthkit/redis';
import { expect, test } from 'vitest';
import { parseUrl } from '../../src/redis/connection/address.js';
import { poolState } from '../../src/redis/state.js';
import { everythingIn, failureOf, openPool, ping, proxiedPool } from './helpers.js';

const url = 'redis://127.0.0.1';

function refusal(options) {
  try {
    new RedisPool(options);
  } catch (error) {
    return error;
  }
}

test.each([
  ['redis://cache', { host: 'cache', port: 6379, secure: false, database: undefined }],
  ['rediss://cache:1/15', { port: 1, secure: true, database: 15 }],
  ['redis://[::1]:7000/', { host: '::1', port: 7000, database: undefined }],
  ['redis://:p%40s%2F%23%25@cache', { username: undefined, password: 'p@s/#%' }],
  ['redis://ada:p@ss@cache?db=2&family=6', { password: 'p@ss', database: 2, family: 6 }],
  ['/run/redis.sock', { path: '/run/redis.sock', database: undefined }],
  ['unix:///run/my%20redis.sock?db=3', { path: '/run/my redis.sock', database: 3 }],
  ['redis+unix://ada:p%2Fw@/redis.sock', { path: '/redis.sock', username: 'ada', password: 'p/w' }],
])('reads %s', (text, address) => {
  expect(parseUrl(text, 'url')).toMatchObject(address);
});

test.each([
  'hunter2',
  'http://:hunter2@cache',
  'redis://:hunter2@',
  'redis://ada:hunter2/x@cache',
  'redis://ada:1/hunter2@cache',
  'redis://ada:1#hunter2@cache',
  'redis://ada:1?hunter2@cache',
  'redis://:hunter2%@cache',
  'redis://:hunter2@cache:0',
  'redis://:hunter2@cache:70000',
  'redis://:hunter2@cache/-1',
  'redis://:hunter2@cache?family=5',
  'redis://cache?password=hunter2',
  'memory://hunter2',
  'unix://:hunter2@redis.sock',
  'unix://:/hunter2@/redis.sock',
  'unix:///hunter2@/redis.sock',
])('refuses %s without repeating it', (text) => {
  const forms = [
    { url: text },
    { cluster: [text] },
    { sentinel: { name: 'a', sentinels: [text] } },
  ];
  for (const options of text.includes('://') ? forms : forms.slice(0, 1)) {
    const error = refusal(options);
    expect(error).toBeInstanceOf(OptionError);
    expect(everythingIn(error)).not.toContain('hunter2');
  }
});

test.each([
  ['url', undefined],
  ['cluster', { url, cluster: ['a:1'] }],
  ['cluster', { cluster: [] }],
  ['cluster', { cluster: ['a:1', 'rediss://b:1'] }],
  ['cluster.nodes[0].port', { cluster: { nodes: [{ port: 0 }] } }],
  ['database', { cluster: ['a:1'], database: 1 }],
  ['sentinel.name', { sentinel: { sentinels: ['a'] } }],
  ['sentinel.sentinels', { sentinel: { name: 'a' } }],
  ['tls', { sentinel: { name: 'a', sentinels: ['rediss://a'] }, tls: false }],
  ['tls', { url: 'rediss://a', tls: false }],
  ['password', { url, password: '' }],
  ['password', { url, password: Promise.resolve('x') }],
  ['client', { client: {} }],
  ['commandTimeout', { url, commandTimeout: 0 }],
  ['connectTimeout', { url, connectTimeout: 'soon' }],
  ['maxDedicated', { url, maxDedicated: 0 }],
  ['logger', { url, logger: {} }],
  ['timeout', { url, timeout: 1 }],
])('names the bad option %s', (option, options) => {
  expect(refusal(options)).toMatchObject({ code: 'INVALID_OPTION', option });
});

test('a variant is frozen, leaves its base alone and cannot change the server', () => {
  const base = new RedisPool({ url, commandTimeout: '1s' });
  const variant = base.commandTimeout('2s').with({ blockingTimeout: 7, commandTimeout: undefined });
  expect([base, variant].map(Object.isFrozen)).toEqual([true, true]);
  expect(poolState(base).settings).toMatchObject({ commandTimeout: 1000, blockingTimeout: 60_000 });
  expect(poolState(variant).settings).toMatchObject({ commandTimeout: 2000, blockingTimeout: 7 });
  expect(poolState(variant).backend).toBe(poolState(base).backend);
  expect(() => base.with({ url })).toThrow(OptionError);
});

test('nothing connects before the first valid call', async () => {
  const { redis, proxy } = await proxiedPool();
  const signal = AbortSignal.abort();
  expect(await failureOf(redis.use('get'))).toMatchObject({ option: 'work' });
  expect(await failureOf(redis.use(() => 1, { signal: 1 }))).toMatchObject({ option: 'signal' });
  expect(await failureOf(redis.dedicated(() => 1, { signal }))).toBe(signal.reason);
  expect(await failureOf(redis.health({ signal }))).toBe(signal.reason);
  await ping(redis.commandTimeout('9s'));
  expect(proxy.totalConnections).toBe(1);
});

test('memory:// is healthy, takes no commands, and has parts of its own', async () => {
  const [redis, other] = [openPool({ url: 'memory://' }), openPool({ url: 'memory://' })];
  const create = () => ({});
  const part = (pool) => poolState(pool).backend.part('test', create);
  expect(part(redis.commandTimeout(1))).toBe(part(redis));
  expect(part(other)).not.toBe(part(redis));
  expect(await redis.health()).toMatchObject({ ok: true });
  expect(await failureOf(ping(redis))).toMatchObject({ code: 'REDIS_MISUSE' });
  await redis.close();
  expect(await redis.health()).toMatchObject({ ok: false, error: { code: 'CLIENT_CLOSED' } });
});

test('a url from an unset variable is called missing', () => {
  expect(() => new RedisPool({ url: undefined })).toThrow('"url": it is missing or undefined');
});
