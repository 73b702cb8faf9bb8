import { execFile } from 'node:child_process';
import { cp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, inject } from 'vitest';
import { readJson, root, run } from '../package/workspace.js';
import { databaseUrl, redisUrl } from '../support/index.js';
import { temporaryDirectory } from '../support/watchdog.js';

const EXIT_TIMEOUT = 90_000;

export const manifest = await readJson(root, 'package.json');
export const optionalPeers = Object.keys(manifest.peerDependenciesMeta);
export const importPaths = Object.keys(manifest.exports)
  .filter((key) => key !== './package.json')
  .map((key) => key.replace('.', 'plinthkit'));

/** The packed kit, with the peers that the project itself develops on. */
export const kit = {
  plinthkit: `file:${inject('tarball')}`,
  ioredis: manifest.devDependencies.ioredis,
  kysely: manifest.devDependencies.kysely,
  zod: manifest.devDependencies.zod,
};

export const programOf = (runtime: string) => inject('runtimes')[runtime];

/** Runs a program that must print JSON, warn of nothing, and exit by itself. */
export async function reportOf(cwd: string, runtime: string, ...args: string[]) {
  // vitest sets NODE_ENV, and a user's shell does not.
  const env = { ...process.env, NODE_ENV: undefined };
  const options = { cwd, env, timeout: EXIT_TIMEOUT, killSignal: 'SIGKILL' } as const;
  const flags = runtime.startsWith('deno') ? ['run', '--allow-all'] : [];
  const ran = await promisify(execFile)(programOf(runtime), [...flags, ...args], options);
  if (ran.stderr) throw new Error(`${args[0]} wrote to stderr:\n${ran.stderr}`);
  return JSON.parse(ran.stdout);
}

/**
 * A user's project for the tests of this `describe`: outside the checkout, with the files of
 * consumer/ and of the folders in `sources`, and with `packages` installed.
 */
export function project(runtime: string, packages: Record<string, string>, ...sources: string[]) {
  const directory = temporaryDirectory('project');
  const folder = join(directory.path, 'app');

  async function install(added: Record<string, string>, ...flags: string[]) {
    const specifiers = Object.entries(added).map(([name, range]) => `${name}@${range}`);
    // The cache's idea of the newest version may be old.
    await run(folder, 'npm', 'install', '--no-prefer-offline', ...flags, ...specifiers);
    const named = Object.keys(added).map(async (name) => `${name}@${await versionOf(name)}`);
    console.info((await Promise.all(named)).join(' '));
  }

  const versionOf = async (name: string): Promise<string> =>
    (await readJson(folder, 'node_modules', name, 'package.json')).version;

  beforeAll(async () => {
    await addFiles(folder, sources);
    if (Object.keys(packages).length > 0) await install(packages);
  });
  afterAll(directory.dispose);

  return {
    folder,
    install,
    versionOf,
    report: (...args: string[]) => reportOf(folder, runtime, ...args),
    run: (...args: string[]) => run(folder, programOf(runtime), ...args),
    tsc: (flags: string) =>
      run(folder, programOf(runtime), 'node_modules/typescript/bin/tsc', ...flags.split(' ')),
  };
}

async function addFiles(folder: string, sources: string[]) {
  for (const source of ['consumer', ...sources]) {
    await cp(join(root, 'test/compat', source), folder, { recursive: true });
  }
  await writeFile(join(folder, 'package.json'), JSON.stringify({ private: true }));
  const settings = `REDIS_URL=${redisUrl}\nDATABASE_URL=${databaseUrl}\nRETRIES=2\n`;
  await writeFile(join(folder, '.env'), settings);

  const paths = importPaths.map((path, index) => `export * as path${index} from '${path}';\n`);
  for (const extension of ['mts', 'cts']) {
    const named = (name: string) => join(folder, `${name}.${extension}`);
    await cp(join(folder, 'service.ts'), named('service'));
    await cp(join(root, 'test/package/consumer/typed.ts'), named('typed'));
    await writeFile(named('paths'), paths.join(''));
  }
}
