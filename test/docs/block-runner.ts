import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { transformWithEsbuild } from 'vite';
import { afterAll, beforeAll } from 'vitest';
import { root } from '../package/workspace.js';
import { runScript } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';

/** A folder in which blocks of the manual find the kit's packages, until the file's tests end. */
export function blockRunner() {
  const directory = temporaryDirectory('manual');
  const folder = join(directory.path, 'blocks');

  beforeAll(async () => {
    await mkdir(folder);
    await symlink(join(root, 'node_modules'), join(directory.path, 'node_modules'));
    await symlink(join(root, 'test/support'), join(directory.path, 'support'));
  });
  afterAll(directory.dispose);

  async function run(name, source, env = {}) {
    const { code } = await transformWithEsbuild(source, 'block.ts', { target: 'es2022' });
    await writeFile(join(folder, `${name}.mjs`), code);
    return runScript(join(folder, `${name}.mjs`), { cwd: folder, env });
  }

  return { directory, folder, run };
}
