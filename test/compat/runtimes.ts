import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readJson, root, run } from '../package/workspace.js';
import { findExecutable } from '../support/binaries.js';

const { engines } = await readJson(root, 'package.json');

// Without the patch, since conda-forge does not build every one.
export const OLDEST_NODE = `node@${/\d+\.\d+/.exec(engines.node)}`;
export const NEWEST_NODE = 'node@24';
export const NODES = [OLDEST_NODE, NEWEST_NODE];
export const RUNTIMES = [...NODES, 'bun@latest', 'deno@latest'];

/** Installs one of `RUNTIMES` in a folder of its own, and returns the path of its program. */
export async function installRuntime(directory: string, runtime: string): Promise<string> {
  const [name, version] = runtime.split('@');
  const folder = join(directory, `${name}-${version}`);
  const micromamba = findExecutable('micromamba');
  // Bun and Deno publish to npm themselves. Node's package there is a third party's: second choice.
  if (name === 'node' && micromamba) {
    const channel = ['--override-channels', '--channel', 'conda-forge'];
    await run(directory, micromamba, 'create', '-y', '-p', folder, ...channel, `nodejs=${version}`);
    return join(folder, 'bin', 'node');
  }
  await mkdir(folder);
  // Each puts its binary in place in an install script, which npm 11 asks us to allow.
  await writeFile(join(folder, 'package.json'), JSON.stringify({ allowScripts: { [name]: true } }));
  await run(folder, 'npm', 'install', '--no-prefer-offline', runtime);
  return join(folder, 'node_modules', '.bin', name);
}
