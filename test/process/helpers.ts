import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { Executable } from 'plinthkit/process';

export const node = new Executable(process.execPath, { killAfter: '200ms' });

/** Node running `code`. Whatever is appended goes to `process.argv`. */
export const script = (code) => node.command({ eval: code }, '--');

export const STAY = 'setInterval(() => {}, 1000);';
export const STUBBORN = `process.on('SIGTERM', () => {}); console.log(process.pid); ${STAY}`;

/** Code that starts a stubborn grandchild, and prints its pid once that ignores SIGTERM. */
export const withGrandchild = (then, { stderr = 'ignore', detached = false } = {}) => `
  const options = { stdio: ['ignore', 'pipe', '${stderr}'], detached: ${detached} };
  require('node:child_process')
    .spawn(process.execPath, ['-e', ${JSON.stringify(STUBBORN)}], options)
    .stdout.once('data', (pid) => process.stdout.write(pid, () => { ${then} }));`;

export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );

/** A zombie has ended, even if nothing has collected it yet. */
export function isRunning(pid) {
  if (!(pid > 0)) throw new Error(`Not a pid: ${pid}`);
  try {
    // Slim Linux images have no ps.
    const state =
      process.platform === 'linux'
        ? readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)
        : execFileSync('ps', ['-o', 'stat=', '-p', `${pid}`], { encoding: 'utf8' });
    return !/^\s*[ZX]/.test(state);
  } catch (error) {
    if (error.status === 1 || ['ENOENT', 'ESRCH'].includes(error.code)) return false;
    throw error;
  }
}
