import { type SpawnOptions, spawn } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { gate } from './helpers.js';
import { afterOwnExit } from './watchdog.js';

export const LOOPBACK = '127.0.0.1';
const START_TIMEOUT = 45_000;

interface DaemonOptions extends Pick<SpawnOptions, 'cwd' | 'uid' | 'gid'> {
  /** The log line that says it is serving. A probe of the port could reach another test's server. */
  ready: RegExp;
  /** The signal that ends it at once, children included. */
  killSignal: 'SIGKILL' | 'SIGQUIT';
}

export type Daemon = Awaited<ReturnType<typeof startDaemon>>;

/** Starts a server process that cannot outlive this one. */
export async function startDaemon(file: string, args: string[], options: DaemonOptions) {
  const { ready, killSignal, ...spawnOptions } = options;
  const child = spawn(file, args, {
    ...spawnOptions,
    env: { ...process.env, LC_ALL: 'C' },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const cancel = afterOwnExit(
    'kill -s "$1" "$2"; kill -s CONT "$2"',
    killSignal.slice('SIG'.length),
    `${child.pid}`,
  );
  const started = gate();
  const ended = gate();
  let log = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => {
      log += chunk;
      if (ready.test(log)) started.open();
      log = log.slice(-4000);
    });
  }
  child.on('error', started.fail).on('exit', cancel);
  child.on('close', () => {
    started.fail(new Error(`${file} ended before it was ready:\n${log}`));
    ended.open();
  });

  async function stop(signal: NodeJS.Signals = killSignal) {
    child.kill(signal);
    child.kill('SIGCONT');
    await ended.promise;
  }

  const timer = setTimeout(stop, START_TIMEOUT);
  await started.promise.finally(() => clearTimeout(timer));
  return { pid: child.pid as number, signal: (name: NodeJS.Signals) => child.kill(name), stop };
}

/**
 * Tries `start` on random ports until one is free. The range lies below the ports that the system
 * gives to outgoing connections, so a stopped server finds its port free again, and it leaves
 * room for the cluster bus at port + 10000.
 */
export async function onFreePort<T>(start: (port: number) => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start(randomInt(10_000, 20_000));
    } catch (error) {
      if (attempt === 10 || !/already in use/i.test(`${error}`)) throw error;
    }
  }
}
