import { expect, test } from 'vitest';
import { Script } from '../../src/redis/connection/script.js';
import {
  backendOf,
  expectExitDuringOutage,
  failureOf,
  forbidConsoleOutput,
  openPool,
  ping,
} from '../redis/helpers.js';
import { recordingLogger, startRedis, until } from '../support/index.js';

const UNAVAILABLE = { code: 'REDIS_UNAVAILABLE' };

forbidConsoleOutput();

test('an outage fails calls, warns the variant in use once, and ends with a restart', async () => {
  await using server = await startRedis();
  const logger = recordingLogger();
  const redis = openPool({ url: server.url }).logger(logger);
  expect(await redis.health()).toEqual({ ok: true, latency: expect.any(Number) });
  await server.stop();
  await until(() => logger.lines.length);
  expect(await failureOf(ping(redis))).toMatchObject({
    ...UNAVAILABLE,
    cause: { code: 'ECONNREFUSED' },
  });
  expect(await redis.health()).toMatchObject({ ok: false, error: UNAVAILABLE });
  await server.start();
  expect(await ping(redis)).toBe('PONG');
  expect(logger.lines).toMatchObject([{ message: 'Lost the connection to Redis' }]);
});

test('a script goes by its hash, and survives SCRIPT FLUSH and a restart', async () => {
  await using server = await startRedis();
  const { connection } = backendOf(openPool({ url: server.url }));
  const script = new Script('return {redis.call("incr", KEYS[1]), ARGV[1]}', 'bytes');
  const bytes = Buffer.from([0xff, 0]);
  const run = () => connection.run(script.call(['count'], [bytes]), 20_000);
  expect(await Promise.all([run(), run()])).toEqual([
    [1, bytes],
    [2, bytes],
  ]);
  expect(await server.command('INFO', 'commandstats')).toContain('cmdstat_evalsha:calls=1,');
  await server.command('SCRIPT', 'FLUSH');
  expect(await run()).toEqual([3, bytes]);
  await server.restart();
  expect(await run()).toEqual([1, bytes]);
});

test.each(['stop', 'freeze'])('the process ends after a %s of its TLS server', async (fault) => {
  await using server = await startRedis({ tls: true });
  await expectExitDuringOutage({ url: server.url, tls: { ca: server.ca } }, server[fault]);
});
