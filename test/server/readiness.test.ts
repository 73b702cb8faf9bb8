import { Database } from 'plinthkit/database';
import { RedisPool } from 'plinthkit/redis';
import { GracefulShutdown, Readiness } from 'plinthkit/server';
import { expect, onTestFinished, test, vi } from 'vitest';
import { databaseUrl, gate, recordingLogger, redisUrl, startProxy } from '../support/index.js';

test('it follows the real clients, and only the log says why one is down', async () => {
  await using toRedis = await startProxy(redisUrl);
  await using toDatabase = await startProxy(databaseUrl);
  const [logger, quiet] = [recordingLogger(), recordingLogger()];
  await using redis = new RedisPool({ url: toRedis.url, logger: quiet });
  await using db = new Database({ url: toDatabase.url, logger: quiet });
  const readiness = new Readiness({ redis, db }, { timeout: '20s', logger });
  const report = (ready, verdict) => ({
    ready,
    shuttingDown: false,
    checks: { redis: verdict, db: verdict },
  });
  expect(await readiness.check()).toEqual(report(true, 'ok'));

  for (const proxy of [toRedis, toDatabase]) {
    await proxy.refuse();
    proxy.cut();
  }
  expect(await readiness.check()).toEqual(report(false, 'failed'));
  expect(logger.lines.map(({ err }) => typeof err.code)).toEqual(['string', 'string']);
});

test('functions pass, fail or time out, and one that hangs is aborted', async () => {
  let given;
  const checks = {
    silent: () => {},
    yes: async () => true,
    no: () => false,
    notOk: () => ({ ok: false }),
    throws: () => JSON.parse('{'),
    hangs: (signal) => new Promise(() => (given = signal)),
  };
  const report = await new Readiness(checks, { timeout: 20, logger: recordingLogger() }).check();
  expect(Object.values(report.checks).join()).toBe('ok,ok,failed,failed,failed,timeout');
  expect([report.ready, given.aborted]).toEqual([false, true]);
});

test('overlapping calls share a round, and shutdown overrules one that is under way', async () => {
  const answer = gate();
  const probe = vi.fn(() => answer.promise);
  const readiness = new Readiness({ probe });
  const shutdown = new GracefulShutdown({ signals: [] });
  onTestFinished(() => shutdown.uninstall());
  const reports = [readiness.check(), readiness.check()];
  void shutdown.run();
  const stopping = { ready: false, shuttingDown: true, checks: {} };
  expect(await readiness.check()).toEqual(stopping);
  answer.open();
  expect(await Promise.all(reports)).toEqual([stopping, stopping]);
  expect(probe).toHaveBeenCalledOnce();
});

test('a bad check or option is named', () => {
  expect(() => new Readiness({ db: undefined })).toThrow('"checks.db"');
  expect(() => new Readiness([])).toThrow('"checks"');
  expect(() => new Readiness({}, { timeout: 0 })).toThrow('"timeout"');
});
