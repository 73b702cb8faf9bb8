import { execFile } from 'node:child_process';
import { cp, mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { readJson, root, run } from '../package/workspace.js';
import { installNode } from './node.js';
import { manifest } from './stacks.js';

const EXIT_TIMEOUT = 90_000;

export const importPaths = Object.keys(manifest.exports)
  .filter((key) => key !== './package.json')
  .map((key) => key.replace('.', 'plinthkit'));

/** A user's project in `folder`, outside the checkout, with a Node of its own. */
export function project(folder: string) {
  let node: string;

  async function create(nodeSeries: string) {
    await mkdir(folder);
    await writeFile(join(folder, 'package.json'), JSON.stringify({ private: true }));
    node = await installNode(folder, nodeSeries);

    await cp(join(root, 'test/compat/consumer'), folder, { recursive: true });
    const paths = importPaths.map((path, index) => `export * as path${index} from '${path}';\n`);
    for (const extension of ['mts', 'cts']) {
      const named = (name: string) => join(folder, `${name}.${extension}`);
      await cp(join(folder, 'service.ts'), named('service'));
      await cp(join(root, 'test/package/consumer/typed.ts'), named('typed'));
      await writeFile(named('paths'), paths.join(''));
    }
  }

  async function install(packages: Record<string, string>, ...flags: string[]) {
    const specifiers = Object.entries(packages).map(([name, range]) => `${name}@${range}`);
    // The cache's idea of the newest version may be old.
    await run(folder, 'npm', 'install', '--no-prefer-offline', ...flags, ...specifiers);
  }

  /** Runs a program that must print JSON, warn of nothing, and exit by itself. */
  async function report(...args: string[]) {
    const options = { cwd: folder, timeout: EXIT_TIMEOUT, killSignal: 'SIGKILL' } as const;
    const { stdout, stderr } = await promisify(execFile)(node, args, options);
    if (stderr) throw new Error(`${args[0]} wrote to stderr:\n${stderr}`);
    return JSON.parse(stdout);
  }

  const tsc = (flags: string) =>
    run(folder, node, 'node_modules/typescript/bin/tsc', ...flags.split(' '));

  const versionOf = async (name: string): Promise<string> =>
    (await readJson(folder, 'node_modules', name, 'package.json')).version;

  return { create, install, report, tsc, versionOf };
}
