import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { accessSync, constants, existsSync, statSync } from 'node:fs';
import { redactText } from '../log/secrets.js';
import { spell } from './arguments.js';
import { ProcessError } from './errors.js';
import type { Invocation } from './settings.js';
import { HAS_GROUPS, startWatchdog } from './watchdog.js';

const REASONS: Record<string, string> = {
  EACCES: 'it is not an executable file',
  E2BIG: 'its arguments and environment are too long',
};

/**
 * Starts the program as the leader of a new process group. Success is known at once, so no event
 * of the child can be missed; a failure is a promise, since Node gives its reason later.
 */
export function launch(
  invocation: Invocation,
  env: NodeJS.ProcessEnv,
): ChildProcessWithoutNullStreams | Promise<never> {
  const { program, words, settings } = invocation;
  const args = spell(words, settings.spelling);
  try {
    startWatchdog();
    const options = { cwd: settings.cwd, env, detached: HAS_GROUPS, windowsHide: true };
    const child = spawn(program, args, options);
    if (child.pid !== undefined) return child;
    return new Promise((_, reject) => {
      child.on('error', (error) => reject(notStarted(invocation, error)));
    });
  } catch (error) {
    return Promise.reject(notStarted(invocation, error as Error));
  }
}

function notStarted({ program, settings: { cwd } }: Invocation, error: NodeJS.ErrnoException) {
  const { code = 'UNKNOWN', errno } = error;
  // Node's own error lists the arguments.
  const details = { cause: Object.assign(new Error(`spawn ${code}`), { code, errno }) };
  // A whole command line may have been given as the program.
  const pasted = /\s/.test(program) && !existsSync(program);
  const name = redactText(pasted ? `"${program.split(/\s/, 1)} …"` : program);
  if (cwd !== undefined && !canEnter(cwd)) {
    const message = `${name} cannot start in ${cwd}, which is not a folder that can be entered.`;
    return new ProcessError('PROCESS_BAD_CWD', message, details);
  }
  if (code === 'ENOENT' || code === 'ENOTDIR') {
    const message = pasted
      ? `The program ${name} was not found. There is no shell, so give arguments separately.`
      : `The program ${name} was not found. Check its path, PATH and, in a script, the #! line.`;
    return new ProcessError('PROCESS_NOT_FOUND', message, details);
  }
  const message = `${name} could not be started: ${REASONS[code] ?? code}.`;
  return new ProcessError('PROCESS_NOT_STARTED', message, details);
}

function canEnter(folder: string): boolean {
  try {
    accessSync(folder, constants.X_OK);
    return statSync(folder).isDirectory();
  } catch {
    return false;
  }
}
