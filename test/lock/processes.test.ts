import { expect, test } from 'vitest';
import { redisUrl, runScript, startScript, until } from '../support/index.js';
import { inspector, openLocks } from './helpers.js';

const contender = new URL('./fixtures/contender.ts', import.meta.url);

test('a waiter keeps its process alive, and it exits quietly afterwards', async () => {
  const { locks, prefix } = openLocks();
  const lock = await locks.acquire('k');
  const child = runScript(contender, { args: [redisUrl, prefix, 'wait'] });
  await inspector(prefix).untilWaiting('k', 1);
  await lock.release();
  expect(await child).toMatchObject({ code: 0, stdout: 'had it\n', stderr: '' });
});

test.each([redisUrl, 'memory://'])(
  'run keeps the process alive, a forgotten lock does not (%#)',
  async (url) => {
    const { prefix } = openLocks();
    const start = (mode) => runScript(contender, { args: [url, `${prefix}${mode}`, mode] });
    expect(await Promise.all([start('run'), start('forget')])).toMatchObject([
      { code: 0, stdout: 'LOCK_LOST\n', stderr: '' },
      { code: 0, stdout: '', stderr: '' },
    ]);
    await inspector(prefix).pool.use((redis) => redis.del(`${prefix}forget:lock:v1:k`));
  },
);

test.each([
  ['SIGKILL', 3000],
  ['SIGSTOP', 10_000],
])('after %s, a waiter keeps the others out for at most %i ms', async (signal, longest) => {
  const { locks, prefix } = openLocks();
  const redis = inspector(prefix);
  const lock = await locks.acquire('k');
  await using child = startScript(contender, { args: [redisUrl, prefix, 'wait'] });
  await redis.untilWaiting('k', 1);
  const [, pool] = (await redis.members('k')).at(-1).split(':');
  const subscribers = () => redis.pool.use((c) => c.pubsub('NUMSUB', `plinthkit:lock:v1:${pool}`));
  await until(async () => (await subscribers())[1] === 1);
  child.kill(signal);
  if (signal === 'SIGKILL') await until(async () => (await subscribers())[1] === 0);
  await lock.release();
  expect(await redis.pool.use((c) => c.pttl(redis.name('k')))).toBeLessThanOrEqual(longest);
  expect(await locks.wait({ timeout: '20s' }).run('k', () => 'had it')).toBe('had it');
  expect(await redis.keys()).toEqual([]);
});
