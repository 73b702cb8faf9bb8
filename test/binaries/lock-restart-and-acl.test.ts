import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { failureOf, openLocks } from '../lock/helpers.js';
import { startRedis, until } from '../support/index.js';

test('tokens grow across a restart that empties Redis', async () => {
  await using server = await startRedis();
  const { locks } = openLocks({ url: server.url });
  const before = await locks.ttl('5m').acquire('k');
  await server.restart();
  const after = await until(() => locks.acquire('k'));
  expect(after.token).toBeGreaterThan(before.token);
  expect(await failureOf(before.extend())).toMatchObject({ code: 'LOCK_LOST' });
});

test('a user without channels still waits, and a refusal shows no password', async () => {
  await using server = await startRedis();
  await server.command(
    'ACL',
    'SETUSER',
    'app',
    'on',
    '>hunter2',
    '~allowed*',
    'resetchannels',
    '+@all',
  );
  const { locks } = openLocks({ url: server.url, username: 'app', password: 'hunter2' }, 'allowed');
  const turns = [1, 2].map((turn) => locks.wait().run('k', () => turn));
  expect(await Promise.all(turns)).toEqual([1, 2]);
  const error = await failureOf(locks.prefix('denied').acquire('k'));
  expect(error.code).toBe('LOCK_UNAVAILABLE');
  expect(inspect([error, locks], { depth: 9 })).not.toContain('hunter2');
});
