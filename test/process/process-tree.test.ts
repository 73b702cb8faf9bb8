import { spawnSync } from 'node:child_process';
import { ProcessGroup } from 'plinthkit/process';
import { afterEach, expect, it, vi } from 'vitest';
import { WATCHDOG } from '../../src/process/watchdog.js';
import { isRunning, STAY, script } from './helpers.js';

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

it('does not signal a group whose id has gone to another process', async () => {
  // From here on, every id seems to be in use.
  const kill = vi.spyOn(process, 'kill').mockReturnValue(true);
  await script('0').run();
  expect(kill.mock.calls.filter(([, signal]) => signal !== 0)).toEqual([]);
});

it('keeps the last lines of a server that outlasts its wrapper', async () => {
  const server = `process.on('SIGTERM', () => setTimeout(() => console.log('closing'), 2000));
    process.on('SIGUSR2', () => { console.log('closed'); process.exit(); });
    console.log(process.pid); ${STAY}`;
  const wrapper = `require('node:child_process')
    .spawn(process.execPath, ['-e', ${JSON.stringify(server)}], { stdio: 'inherit' })`;
  let pid;
  // Blocks this process, so that the server is gone before its last line can be read.
  const onLine = ({ text }) => {
    if (text !== 'closing') return;
    process.kill(pid, 'SIGUSR2');
    while (isRunning(pid)) spawnSync('sleep', ['0.05']);
  };
  const group = new ProcessGroup();
  const api = await group.start('api', script(wrapper).with({ killAfter: '50s', onLine }));
  pid = Number((await api.waitForLine(/\d/)).text);
  await group.close();
  expect(api.lines().at(-1).text).toBe('closed');
});

it('stops a component under fake timers', async () => {
  const group = new ProcessGroup();
  const { pid } = await group.start('a', script(STAY));
  vi.useFakeTimers();
  await group.close();
  expect(isRunning(pid)).toBe(false);
});

it("has a watchdog that ignores a pid which the parent's death cut short", () => {
  const record = 'process.kill = (pid) => { console.log(String(pid)); throw new Error(); };';
  const input = '+1001;\n+1002;\n-1001;\n+1';
  const { stdout } = spawnSync(process.execPath, ['-e', record + WATCHDOG], { input });
  expect(String(stdout)).toBe('-1002\n');
});
