import { DistributedLock } from 'plinthkit/lock';
import { RedisPool } from 'plinthkit/redis';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { postgresSchema, run as query } from '../../database/helpers.js';
import { redisUrl, startProxy, uniqueName } from '../../support/index.js';
import { blockRunner } from '../block-runner.js';
import { fencesOf } from '../blocks.js';

const PAGE = 'docs/guides/run-a-job-once.md';
const { url, admin } = postgresSchema();
const { run, writeFilesOf } = blockRunner();

beforeAll(async () => {
  const { code } = fencesOf(PAGE).find(({ language }) => language === 'sql');
  for (const statement of code.trim().split('\n')) await query(admin.query, statement);
  await query(admin.query, 'insert into orders select generate_series(1, 3)');
});
beforeEach(async () => {
  await writeFilesOf(PAGE);
  await query(admin.query, 'delete from reports');
});

const service = () => ({ REDIS_URL: redisUrl, DATABASE_URL: url, SERVICE_NAME: uniqueName() });
const instance = (env) => run(uniqueName(), "import './daily-report.js';", env);
const reports = () => query(admin.query, 'select orders::int from reports');

test('one instance writes the report, and one that starts after it has ended skips it', async () => {
  const env = service();
  const together = await Promise.all([instance(env), instance(env)]);
  expect(together.map(({ stdout, stderr }) => stdout + stderr).sort()).toEqual([
    'done\n',
    'skipped\n',
  ]);
  expect(await instance(env)).toMatchObject({ code: 0, stdout: 'skipped\n' });
  expect(await reports()).toEqual([{ orders: 3 }]);
});

test('a run that finds no lock adds no second report for the day', async () => {
  await instance(service());
  expect(await instance(service())).toMatchObject({ code: 0, stdout: 'done\n' });
  const days = await query(admin.query, 'select count(*)::int from reports group by day');
  expect(days[0]).toEqual({ count: 1 });
});

test('a job that throws leaves the lock taken', async () => {
  const env = service();
  const source = `
    import { runOnce } from './run-once.js';
    await runOnce('failing', () => Promise.reject(new Error('No paper')));`;
  expect((await run('failing', source, env)).stderr).toContain('No paper');
  await using redis = new RedisPool({ url: redisUrl });
  const locks = new DistributedLock(redis, { prefix: env.SERVICE_NAME });
  expect(await locks.tryAcquire('job:failing')).toBeNull();
});

test('without Redis, the job does not start', async () => {
  await using proxy = await startProxy(redisUrl);
  await proxy.refuse();
  const { stderr } = await instance({ ...service(), REDIS_URL: proxy.url });
  expect(stderr).toContain('LOCK_UNAVAILABLE');
  expect(await reports()).toEqual([]);
});
