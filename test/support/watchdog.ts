import { spawn } from 'node:child_process';
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { disposable } from './helpers.js';

/**
 * Runs a shell command when this process ends, unless the returned function was called first.
 * A detached shell waits on a pipe from us, so this works even after SIGKILL, where no exit
 * handler would run. `args` arrive as `$1`, `$2` and so on.
 */
export function afterOwnExit(command: string, ...args: string[]): () => void {
  const shell = spawn('/bin/sh', ['-c', `read cancelled || { ${command}; }`, 'sh', ...args], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  shell.unref();
  (shell.stdin as Socket).unref().on('error', () => {});
  return () => void shell.stdin.end('\n');
}

/** An empty directory that is removed on disposal, or at the latest when this process ends. */
export function temporaryDirectory(label: string) {
  const path = mkdtempSync(join(tmpdir(), `plinthkit-${label}-`));
  // The pause lets a server that is being killed at the same moment stop writing.
  const cancel = afterOwnExit('sleep 1; rm -rf "$1"', path);
  return {
    path,
    ...disposable(async () => {
      await rm(path, { recursive: true, force: true, maxRetries: 5 });
      cancel();
    }),
  };
}
