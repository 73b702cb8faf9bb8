import { join } from 'node:path';
import { run } from '../package/workspace.js';
import { findExecutable } from '../support/binaries.js';

/** Installs the newest Node whose version starts with `series` in `folder`, and returns its path. */
export async function installNode(folder: string, series: string): Promise<string> {
  const micromamba = findExecutable('micromamba');
  if (micromamba) {
    const prefix = join(folder, 'runtime');
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await run(folder, micromamba, 'create', '-y', '-p', prefix, ...channel, `nodejs=${series}`);
    return join(prefix, 'bin', 'node');
  }
  // Second choice, since a third party packs it, but it needs only npm.
  // It fetches its binary in an install script, which npm 11 asks us to allow.
  await run(folder, 'npm', 'pkg', 'set', 'allowScripts.node=true', '--json');
  await run(folder, 'npm', 'install', '--no-prefer-offline', `node@${series}`);
  return join(folder, 'node_modules', 'node', 'bin', 'node');
}
