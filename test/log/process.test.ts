import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { runScript } from '../support/index.js';
import { parseLines } from './helpers.js';

const levels = new URL('./fixtures/levels.ts', import.meta.url);
const messages = (output) => parseLines(output).map(({ msg }) => msg);

test.each([
  [undefined, ['info', 'success', 'error', 'audit'], ['absorbed']],
  [' DEBUG ', ['debug', 'info', 'success', 'error', 'audit'], ['absorbed']],
  ['warning', ['error', 'audit'], ['absorbed']],
  ['Success', ['success', 'error', 'audit'], ['absorbed']],
  ['audit', ['audit'], []],
  ['silent', [], []],
  [
    'loud',
    ['info', 'success', 'error', 'audit'],
    [expect.stringMatching(/^LOG_LEVEL is not one of .*/), 'absorbed'],
  ],
])('LOG_LEVEL=%s', async (LOG_LEVEL, stdout, stderr) => {
  const outcome = await runScript(levels, { env: { LOG_LEVEL } });
  expect(messages(outcome.stdout)).toEqual(stdout);
  expect(messages(outcome.stderr)).toEqual(stderr);
  expect(outcome.code).toBe(0);
});

test('a terminal gets readable lines, and a pipe beside it gets JSON', async () => {
  const outcome = await runScript(levels, { args: ['terminal'], env: { LOG_LEVEL: 'info' } });
  expect(outcome.stdout).toMatch(
    /^\S+ INFO {2}app: info\n\S+ OK {4}app: success\n\S+ ERROR app: error\n\S+ AUDIT app: audit\n$/,
  );
  expect(messages(outcome.stderr)).toEqual(['absorbed']);
});

/** Starts a child whose stdout nobody reads, and waits until that pipe is full. */
async function blockedFlood(ending) {
  const script = fileURLToPath(new URL('./fixtures/flood.ts', import.meta.url));
  const env = { ...process.env, LOG_LEVEL: 'info' };
  const child = spawn(process.execPath, ['--import', 'tsx', script, ending], { env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const closed = once(child, 'close');
  expect(String(await once(child.stderr, 'data'))).toContain('EAGAIN');
  return { child, closed };
}

test.each([
  ['return', 0, 2001],
  ['exit', 3, 2001],
  ['throw', 1, 2001],
  ['reject', 1, 2001],
  ['kill', null, 2000],
])('no line is lost to a slow pipe when the process ends by %s', async (ending, code, count) => {
  const { child, closed } = await blockedFlood(ending);
  const lines = parseLines(await text(child.stdout));
  expect(lines.map(({ index }) => index)).toEqual([...Array(count).keys()]);
  expect(lines.slice(0, 2000).every((l) => l.msg === 'é€😀'.repeat(l.index % 200))).toBe(true);
  expect((await closed)[0]).toBe(code);
});

test('a reader that goes away does not crash the process', async () => {
  const { child, closed } = await blockedFlood('return');
  child.stdout.destroy();
  expect((await closed)[0]).toBe(0);
});
