import { expect, test } from 'vitest';
import { redisUrl, runScript, startScript } from '../support/index.js';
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

test.each(['SIGKILL', 'SIGSTOP'])(
  'after %s, a waiter does not get its whole lease',
  async (signal) => {
    const { locks, prefix } = openLocks();
    const redis = inspector(prefix);
    const lock = await locks.acquire('k');
    await using child = startScript(contender, { args: [redisUrl, prefix, 'wait'] });
    await redis.untilWaiting('k', 1);
    child.kill(signal);
    const next = locks.wait({ timeout: '20s' }).run('k', () => 'had it');
    await lock.release();
    expect(await next).toBe('had it');
    expect(await redis.keys()).toEqual([]);
  },
);
