import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { Redis } from 'ioredis';
import pg from 'pg';
import { getLogger } from 'plinthkit/log';
import { Secret } from 'plinthkit/settings';
import { expect, test } from 'vitest';
import { redactText } from '../../src/log/secrets.js';
import { databaseUrl, redisUrl } from '../support/index.js';
import { capture } from './helpers.js';

const logger = getLogger('redaction');
const HIDDEN = 'hunter2';

function logged(fields) {
  const log = capture();
  logger.info(fields, 'message');
  expect(log.text()).not.toContain(HIDDEN);
  return log.lines()[0];
}

test.each([
  ...['password', 'PASSWORD', 'PassWord', 'db_passwd', 'pwd', 'smtpPass', 'passphrase', 'auth'],
  ...['token', 'accessToken', 'refresh_token', 'X-CSRF-Token', 'tokens', 'jwt', 'client_secret'],
  ...['Authorization', 'proxy-authorization', 'cookie', 'Set-Cookie', 'credentials', 'sessionId'],
  ...['apiKey', 'API_KEY', 'x-api-key', 'APIKey', 'privateKey', 'AWS_SECRET_ACCESS_KEY'],
])('%s is redacted', (name) => {
  expect(logged({ [name]: HIDDEN })[name]).toBe('[redacted]');
});

test('names that only resemble secrets are kept', () => {
  const fields = { author: 'Ada', bypass: 'a', key: 'k', maxTokens: 5, hasPassword: true, spin: 3 };
  expect(logged(fields)).toMatchObject(fields);
});

test('a secret is redacted at any depth, in any container', () => {
  const wrappers = [
    (inner) => ({ inner }),
    (inner) => [inner],
    (inner) => new Set([inner]),
    (inner) => new Map([['inner', inner]]),
    (inner) => ({ toJSON: () => ({ inner }) }),
    (inner) => new Error('wrapped', { cause: inner }),
    (inner) => new AggregateError([inner]),
  ];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...wrappers), { maxLength: 20, size: 'max' }), (chain) => {
      const value = chain.reduce((inner, wrap) => wrap(inner), { Token: HIDDEN, id: 'visible' });
      expect(JSON.stringify(logged({ value }))).toContain('visible');
    }),
    { seed: 1 },
  );
});

test('headers, URLs, bytes and Secrets are redacted in each of their forms', () => {
  const line = logged({
    headers: new Headers({ authorization: HIDDEN, accept: 'text/plain' }),
    entries: [['Cookie', HIDDEN]],
    rawHeaders: ['Host', 'shop', 'Cookie', HIDDEN],
    url: new URL(`redis://app:${HIDDEN}@cache/1`),
    query: new URLSearchParams({ api_key: HIDDEN }),
    bytes: Buffer.from(HIDDEN),
    wrapped: new Secret(HIDDEN),
    client: Object.assign(new EventEmitter(), { options: [HIDDEN] }),
  });
  expect(line).toMatchObject({
    headers: { accept: 'text/plain' },
    rawHeaders: ['Host', 'shop', 'Cookie', '[redacted]'],
    url: 'redis://app:[redacted]@cache/1',
    bytes: '[7 bytes]',
  });
});

test('bindings, messages, format arguments and serializers are redacted', () => {
  const log = capture();
  const url = `postgres://app:${HIDDEN}@db/shop`;
  class User {
    get login() {
      return 'ada';
    }
  }
  const serializers = { user: (user) => ({ login: user.login, password: HIDDEN }) };
  const child = logger.child({ db: { password: HIDDEN } }).child({ url }, { serializers });
  child.setBindings({ apiKey: HIDDEN });
  child.child({ user: new User() }).info(`to ${url}`);
  child.info({ user: new User() }, 'with %j and %s', { token: HIDDEN }, new Error(url));
  child.error(new Error(url));
  child.info({ msg: url });
  child.info(new URL(url));
  expect(log.text()).not.toContain(HIDDEN);
  expect(log.lines()).toMatchObject([
    { user: { login: 'ada' }, msg: 'to postgres://app:[redacted]@db/shop' },
    { user: { login: 'ada' }, msg: expect.stringContaining('{"token":"[redacted]"} and Error: ') },
    { err: { type: 'Error', stack: expect.stringContaining('redaction.test.ts') } },
    { msg: 'postgres://app:[redacted]@db/shop' },
    { value: 'postgres://app:[redacted]@db/shop' },
  ]);
});

test('more names can be added', () => {
  const log = capture({ redact: ['bank_account'] });
  logger.info({ user: { bankAccount: 'DE02' } });
  expect(log.lines()[0].user).toEqual({ bankAccount: '[redacted]' });
});

test("an ioredis error loses the command's arguments", async () => {
  const redis = new Redis(redisUrl);
  const cause = await redis.call('NOSUCHCOMMAND', HIDDEN).catch((error) => error);
  redis.disconnect();
  expect(cause.command.args).toEqual([HIDDEN]);
  const { err } = logged({ err: new Error('failed', { cause }) });
  expect(err.cause).toMatchObject({ type: 'ReplyError', command: { args: '[redacted]' } });
});

test('a PostgreSQL error loses the row that it quotes', async () => {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  await client.query('create temporary table keys (value text unique)');
  const err = await client.query('insert into keys values ($1), ($1)', [HIDDEN]).catch((e) => e);
  await client.end();
  expect(err.detail).toContain(HIDDEN);
  expect(logged({ err }).err).toMatchObject({ code: '23505', table: 'keys', detail: '[redacted]' });
});

test('an invalid URL is not quoted', async () => {
  const err = await fetch(`//app:${HIDDEN}@`).catch((error) => error.cause);
  expect(logged({ err }).err).toMatchObject({ code: 'ERR_INVALID_URL', input: '[redacted]' });
});

test('a request and a response are logged without their sockets', async () => {
  const lines = [];
  const server = createServer((request, response) => {
    lines.push(logged(request), logged(response));
    response.setHeader('connection', 'close').end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}/a?token=${HIDDEN}&b=1`;
  await fetch(url, { headers: { cookie: HIDDEN } });
  server.close();
  expect(lines).toMatchObject([
    { req: { method: 'GET', url: '/a?token=[redacted]&b=1', headers: { cookie: '[redacted]' } } },
    { res: { statusCode: 200 } },
  ]);
});

test('awkward values are logged, and the originals are left alone', () => {
  const cycle = { password: HIDDEN, big: 2n ** 64n, when: new Date(0) };
  cycle.self = cycle;
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  let wide = { leaf: 1 };
  for (let level = 0; level < 100; level++) wide = { left: wide, right: wide };
  const throwing = {
    get broken() {
      throw new Error(HIDDEN);
    },
  };
  const parsed = JSON.parse('{"__proto__":{"a":1}}');
  const line = logged({ cycle, proxy, throwing, parsed, wide });
  expect(line).toMatchObject({
    cycle: { self: '[circular]', big: '18446744073709551616', when: '1970-01-01T00:00:00.000Z' },
    proxy: '[unreadable]',
    throwing: { broken: '[unreadable]' },
  });
  expect(Object.keys(line.parsed)).toEqual(['__proto__']);
  expect(cycle.password).toBe(HIDDEN);
});

test('a first argument that cannot be read does not throw', () => {
  const log = capture();
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  logger.info(proxy, 'one');
  logger.info({ toJSON: () => JSON.parse('{') }, 'two %j', proxy);
  expect(log.lines().map(({ msg }) => msg)).toEqual(['one', "two '[unreadable]'"]);
});

test.each([
  ['redis://:pw@host:6379', 'redis://:[redacted]@host:6379'],
  ['postgres://me@corp:p@s/s#@host/db', 'postgres://me@corp:[redacted]@host/db'],
  ['postgres://me:123/4@host', 'postgres://me:[redacted]@host'],
  ['redis://a:6379,redis://u:pw@b', 'redis://a:6379,redis://u:[redacted]@b'],
  ['https://ghp_abc@host/repo', 'https://[redacted]@host/repo'],
  ["host=db password='a b' user=me", 'host=db password=[redacted] user=me'],
  ['{"password":"a\\"b","id":1}', '{"password":"[redacted]","id":1}'],
  ['sent Bearer eyJhbGc.x.y today', 'sent Bearer [redacted] today'],
  ['sent bearer eyJhbGc.x.y', 'sent bearer [redacted]'],
  ["{ password: 'a b', id: 1 }", "{ password: '[redacted]', id: 1 }"],
  ['{"private_key":"a"}', '{"private_key":"[redacted]"}'],
  ['DB_PASS=a PRIVATE_KEY=b bypass=c', 'DB_PASS=[redacted] PRIVATE_KEY=[redacted] bypass=c'],
  ['{"url":"/a?token=b","id":7}', '{"url":"/a?token=[redacted]","id":7}'],
  [
    JSON.stringify(JSON.stringify({ token: 'a"b', id: 1 })),
    JSON.stringify(JSON.stringify({ token: '[redacted]', id: 1 })),
  ],
  ['Authorization: Basic YTpi', 'Authorization: [redacted]'],
])('%s is masked in text', (text, masked) => {
  expect(redactText(text)).toBe(masked);
  expect(redactText(masked)).toBe(masked);
});

test.each([
  'http://localhost:3000/@scope/name?to=a@b.c',
  'file:///app/node_modules/@scope/a.js:1:2',
  'postgres://postgres@127.0.0.1:5432/test',
  '{"url":"redis://cache:6379","email":"ada@example.com"}',
  'Bearer token is missing',
])('%s is left alone', (text) => expect(redactText(text)).toBe(text));

test('a message with a huge secret does not throw', () => {
  const log = capture();
  logger.info(`{"token":"${'a'.repeat(20_000_000)}"}`);
  expect(log.lines()[0].msg).toMatch(/^[^a]*\[redacted\]/);
});

test('bytes and collections as the first argument are redacted as values', () => {
  expect(logged(Buffer.from(HIDDEN)).value).toBe('[7 bytes]');
  expect(logged(new Map([['token', HIDDEN]])).value).toEqual({ token: '[redacted]' });
});

test('ordinary values are logged whole', () => {
  const owners = [
    [{ id: 1 }, 'ada'],
    [{ id: 2 }, 'bob'],
  ];
  const tags = ['auth', 'login'];
  expect(logged({ tags, owners: new Map(owners), tokenExpiresAt: new Date(0) })).toMatchObject({
    tags,
    owners,
    tokenExpiresAt: '1970-01-01T00:00:00.000Z',
  });
});

test("%s uses an object's own text", () => {
  const log = capture();
  logger.info('%s for %s', { toString: () => '5 EUR' }, new URLSearchParams({ token: HIDDEN }));
  expect(log.lines()[0].msg).toBe('5 EUR for token=[redacted]');
});
