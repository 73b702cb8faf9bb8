import { afterAll, beforeAll, expect, test } from 'vitest';
import { everythingIn, failureOf, forbidConsoleOutput, openPool, ping } from '../redis/helpers.js';
import { recordingLogger, startRedis, until } from '../support/index.js';

const PASSWORD = 'hunter2@/#%:';
let server;
const urlOf = (login, path = '') => `redis://${login}@127.0.0.1:${server.port}${path}`;
const whoami = (pool) => pool.use((client) => client.acl('WHOAMI'));

forbidConsoleOutput();
beforeAll(async () => {
  const users = [
    `--user ada on >${PASSWORD} ~* &* +@all`,
    '--user modest on >hunter2 ~* +get',
    '--requirepass hunter2',
  ];
  server = await startRedis({ args: users.join(' ').split(' ') });
});
afterAll(() => server.dispose());

test('logs in with a password, an ACL user, or options that win over the URL', async () => {
  expect(await whoami(openPool({ url: urlOf(':hunter2') }))).toBe('default');
  expect(await whoami(openPool({ url: urlOf(`ada:${encodeURIComponent(PASSWORD)}`) }))).toBe('ada');
  expect(await whoami(openPool({ url: urlOf('x:y'), username: 'ada', password: PASSWORD }))).toBe(
    'ada',
  );
});

test('a user who may not run INFO or PING connects in silence', async () => {
  const redis = openPool({ url: urlOf('modest:hunter2') });
  expect(await redis.use((client) => client.get('none'))).toBeNull();
});

test('every connection is in the database that was named', async () => {
  const redis = openPool({ url: urlOf(':hunter2', '/3') });
  const info = (client) => client.client('INFO');
  expect(await redis.use(info)).toContain(' db=3 ');
  expect(await redis.dedicated(info)).toContain(' db=3 ');
  expect(await openPool({ url: urlOf(':hunter2', '/3'), database: 0 }).use(info)).toContain(
    ' db=0 ',
  );
});

test('a database out of range fails, and nothing lands in database 0', async () => {
  const redis = openPool({ url: urlOf(':hunter2', '/99') });
  const error = await failureOf(redis.use((client) => client.set('stray', 1)));
  expect(error).toMatchObject({
    code: 'REDIS_UNAVAILABLE',
    message: expect.stringContaining('out of range'),
  });
  expect(
    await openPool({ url: urlOf(':hunter2') }).use((client) => client.get('stray')),
  ).toBeNull();
});

test.each([
  ['WRONGPASS', () => ({ url: urlOf('ada:hunter2-wrong') })],
  // Early ioredis 5 reports the failure of the command after AUTH.
  ['WRONGPASS|NOAUTH', () => ({ cluster: [urlOf('ada:hunter2-wrong')] })],
  ['NOAUTH', () => ({ url: server.url })],
])('a refused login says %s and shows no password', async (reason, options) => {
  const redis = openPool(options());
  const error = await failureOf(ping(redis));
  expect(error).toMatchObject({
    code: 'REDIS_UNAVAILABLE',
    message: expect.stringMatching(reason),
  });
  expect(everythingIn([error, await redis.health(), redis])).not.toContain('hunter2');
});

test('no password shows in a lent client, a failed AUTH or a warning', async () => {
  const logger = recordingLogger();
  const redis = openPool({ url: urlOf(':hunter2'), logger });
  const refused = await failureOf(redis.dedicated((client) => client.auth('ada', 'hunter2-wrong')));
  expect(refused.message).toContain('WRONGPASS');
  const [shown, id] = await redis.use(async (client) => [
    everythingIn(client),
    await client.client('ID'),
  ]);
  await redis.dedicated((client) => client.client('KILL', 'ID', id));
  await until(() => logger.lines.length);
  expect(everythingIn([shown, refused, logger.lines, redis])).not.toContain('hunter2');
});

test('TLS trusts the given CA and no other', async () => {
  await using secure = await startRedis({ tls: true });
  const tls = { ca: [secure.ca] };
  const redis = openPool({ url: secure.url, tls });
  tls.ca.pop();
  expect(await ping(redis)).toBe('PONG');
  const named = `redis://localhost:${secure.port}`;
  expect(await ping(openPool({ url: named, tls: { ca: secure.ca } }))).toBe('PONG');
  expect(await failureOf(ping(openPool({ url: secure.url })))).toMatchObject({
    code: 'REDIS_UNAVAILABLE',
    cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' },
  });
});

test('connects to an IPv6 address', async () => {
  // The mapped form of the loopback address needs no IPv6 interface.
  const url = `redis://:hunter2@[::ffff:127.0.0.1]:${server.port}`;
  expect(await ping(openPool({ url }))).toBe('PONG');
});
