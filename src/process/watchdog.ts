import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { ignore } from '../core/waiting.js';
import { Warnings } from '../log/warnings.js';

/**
 * Reads `+pid;` and `-pid;` lines. Its stdin ends when this process does, in whatever way, and it
 * then gives the process groups that are left SIGTERM, and a second later SIGKILL. A line without
 * its semicolon was cut short, and names someone else's group.
 */
export const WATCHDOG = `
const groups = new Set();
const send = (signal) => {
  for (const pid of groups) {
    try { process.kill(-pid, signal); } catch { groups.delete(pid); }
  }
  if (groups.size === 0 || signal === 'SIGKILL') process.exit();
};
require('node:readline').createInterface({ input: process.stdin })
  .on('line', (line) => {
    if (line.endsWith(';')) groups[line[0] === '+' ? 'add' : 'delete'](Number(line.slice(1, -1)));
  })
  .on('close', () => {
    send('SIGTERM');
    setInterval(send, 20, 0);
    setTimeout(send, 1000, 'SIGKILL');
  });
`;

export const HAS_GROUPS = process.platform !== 'win32';

const warnings = new Warnings('plinthkit.process');
const killers = new Map<number, () => void>();
let watchdog: Socket | undefined;

/**
 * Ends a child's group with this process, until the returned function is called. Signal listeners
 * would not do: they change how the application answers Ctrl-C, and miss SIGKILL and workers.
 */
export function endWithParent(pid: number, kill: () => void): () => void {
  if (killers.size === 0) process.on('exit', killAll);
  killers.set(pid, kill);
  watchdog?.write(`+${pid};\n`);
  return () => {
    killers.delete(pid);
    watchdog?.write(`-${pid};\n`);
    if (killers.size === 0) process.off('exit', killAll);
  };
}

/** Call it before starting a child, so that the child is never unwatched for long. */
export function startWatchdog(): void {
  // In a single executable application, `execPath` would start the application again.
  if (watchdog || !HAS_GROUPS || process.getBuiltinModule?.('node:sea')?.isSea()) return;
  const child = spawn(process.execPath, ['--eval', WATCHDOG], {
    cwd: '/',
    env: { ...process.env, NODE_OPTIONS: '', ELECTRON_RUN_AS_NODE: '1' },
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  const lost = () => {
    watchdog = undefined;
    warnings.warn(undefined, 'The watchdog ended, so child processes may outlive a signal');
  };
  child.on('error', lost).on('exit', lost).unref();
  watchdog = (child.stdin as Socket | undefined)?.on('error', ignore).unref();
  for (const pid of killers.keys()) watchdog?.write(`+${pid};\n`);
}

function killAll(): void {
  for (const kill of killers.values()) kill();
}
