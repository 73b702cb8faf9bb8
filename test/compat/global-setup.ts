import type { TestProject } from 'vitest/node';
import { pack } from '../package/workspace.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { installRuntime, RUNTIMES } from './runtimes.js';

declare module 'vitest' {
  interface ProvidedContext {
    tarball: string;
    /** The path of each runtime's program. */
    runtimes: Record<string, string>;
  }
}

/** Packs the working tree and installs the runtimes, once for all files. */
export default async function setup(project: TestProject) {
  Object.assign(process.env, {
    DO_NOT_TRACK: '1',
    DENO_NO_UPDATE_CHECK: '1',
    NEXT_TELEMETRY_DISABLED: '1',
  });
  const directory = temporaryDirectory('compat');
  project.provide('tarball', await pack(directory.path));
  const runtimes: Record<string, string> = {};
  for (const name of RUNTIMES) runtimes[name] = await installRuntime(directory.path, name);
  project.provide('runtimes', runtimes);
  return directory.dispose;
}
