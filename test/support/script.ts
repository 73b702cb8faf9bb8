import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { disposable, gate } from './helpers.js';
import { afterOwnExit } from './watchdog.js';

const TSX = pathToFileURL(createRequire(import.meta.url).resolve('tsx')).href;
const TSCONFIG = fileURLToPath(new URL('./tsconfig.json', import.meta.url));

interface ScriptOptions {
  args?: string[];
  /** Laid over this process's environment; `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  cwd?: string;
}

interface Outcome {
  code: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
}

/** Runs a TypeScript file to its end, with `plinthkit/...` resolving to src/. */
export function runScript(file: URL | string, options: ScriptOptions = {}): Promise<Outcome> {
  return launch(file, options, 'ignore').exited;
}

export type Script = ReturnType<typeof startScript>;

/** Like `runScript`, for a child that talks through `process.send` and `process.on('message')`. */
export function startScript(file: URL | string, options: ScriptOptions = {}) {
  const { child, exited } = launch(file, options, 'ipc');
  const inbox: unknown[] = [];
  let arrival = gate();
  let outcome: Outcome | undefined;
  child.on('message', (message) => {
    inbox.push(message);
    arrival.open();
    arrival = gate();
  });
  void exited.then((result) => {
    outcome = result;
    arrival.open();
  });

  return {
    pid: child.pid as number,
    exited,
    // The callback keeps a message to a dead child from becoming an unhandled error.
    send: (message: unknown) => void child.send(message as object, () => {}),
    /** Takes the oldest message that matches, leaving the others. Rejects if the child ends first. */
    async next<T>(matches: (message: T) => unknown = () => true): Promise<T> {
      for (;;) {
        const index = (inbox as T[]).findIndex((message) => matches(message));
        if (index >= 0) return inbox.splice(index, 1)[0] as T;
        if (outcome) {
          const { signal, code, stderr } = outcome;
          throw new Error(`The script ended (${signal ?? code}) without that message.\n${stderr}`);
        }
        await arrival.promise;
      }
    },
    kill: (signal: NodeJS.Signals = 'SIGKILL') => void child.kill(signal),
    ...disposable(async () => {
      child.kill('SIGKILL');
      await exited;
    }),
  };
}

function launch(file: URL | string, options: ScriptOptions, channel: 'ipc' | 'ignore') {
  const { args = [], env, cwd } = options;
  const path = `${file}`.startsWith('file:') ? fileURLToPath(file) : `${file}`;
  const child = spawn(process.execPath, ['--import', TSX, path, ...args], {
    cwd,
    env: { ...process.env, TSX_TSCONFIG_PATH: TSCONFIG, ...env },
    stdio: ['ignore', 'pipe', 'pipe', channel],
    serialization: 'advanced',
  });
  child.on('exit', afterOwnExit('kill -s KILL "$1"', `${child.pid}`));

  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  child.on('error', (error) => {
    output.stderr += error.message;
  });
  const exited = new Promise<Outcome>((resolve) => {
    child.on('close', (code, signal) => resolve({ code, signal, ...output }));
  });
  return { child, exited };
}
