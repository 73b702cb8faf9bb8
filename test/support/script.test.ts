import { tmpdir } from 'node:os';
import { expect, test } from 'vitest';
import { runScript, startScript } from './index.js';

const echo = new URL('./fixtures/echo.ts', import.meta.url);

test('a script has the kit, decorators and `await using`, in any directory', async () => {
  const outcome = await runScript(echo, { args: ['x'], env: { GREETING: 'hi' }, cwd: tmpdir() });
  expect(outcome).toMatchObject({ code: 0, stdout: 'function 42 x hi\ndisposed\n', stderr: '' });
});

test('messages can be taken out of order, and waiting ends with the child', async () => {
  await using child = startScript(echo);
  child.send('first');
  child.send('second');
  expect(await child.next((message) => message === 'second')).toBe('second');
  expect(await child.next()).toBe('first');
  child.kill('SIGKILL');
  await expect(child.next()).rejects.toThrow('SIGKILL');
});
