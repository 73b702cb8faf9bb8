import { mkdir, symlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { transformWithEsbuild } from 'vite';
import { afterAll, beforeAll } from 'vitest';
import { root, tool } from '../package/workspace.js';
import { runScript } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';
import { blocksOf } from './blocks.js';

/** A folder in which blocks of the manual find the kit's packages, until the file's tests end. */
export function blockRunner() {
  const directory = temporaryDirectory('manual');
  const folder = join(directory.path, 'blocks');

  beforeAll(async () => {
    await mkdir(folder);
    await symlink(join(root, 'node_modules'), join(directory.path, 'node_modules'));
    await symlink(join(root, 'test/support'), join(folder, 'support'));
    await writeFile(join(directory.path, 'package.json'), '{ "type": "module" }');
  });
  afterAll(directory.dispose);

  async function write(file, source) {
    const { code } = await transformWithEsbuild(source, 'block.ts', { target: 'es2022' });
    await writeFile(join(folder, file), code);
    return join(folder, file);
  }

  async function run(name, source, env = {}) {
    return runScript(await write(`${name}.mjs`, source), { cwd: folder, env });
  }

  /** Writes a page's named blocks, so that what is run can import `// cache.ts` as './cache.js'. */
  async function writeFilesOf(page) {
    for (const { file, code } of blocksOf(page)) {
      if (file) await write(file.replace(/\.ts$/, '.js'), code);
    }
  }

  /** Type-checks `{ page, file, code }`s, with a folder for each page. Rejects with the errors. */
  async function compile(blocks) {
    const files = [];
    for (const { page, file, code } of blocks) {
      const own = join(folder, page.replaceAll('/', '_'));
      await mkdir(own, { recursive: true });
      await writeFile(join(own, file), code, { flag: 'wx' });
      files.push(join(own, file));
    }
    const config = {
      extends: join(root, 'tsconfig.json'),
      compilerOptions: { noUnusedLocals: false, noUnusedParameters: false },
      files: [...files, join(root, 'test/docs/stand-ins.ts')],
      include: [],
    };
    await writeFile(join(folder, 'tsconfig.json'), JSON.stringify(config));
    return tool(folder, 'tsc', '-p', '.');
  }

  return { folder, write, run, writeFilesOf, compile };
}
