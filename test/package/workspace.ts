import { execFile } from 'node:child_process';
import { cp, mkdir, readFile, symlink, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { findExecutable, missingProgram } from '../support/binaries.js';

export const root = fileURLToPath(new URL('../..', import.meta.url));

export const readJson = async (...path: string[]) =>
  JSON.parse(await readFile(join(...path), 'utf8'));

const NOT_SOURCE = new Set(['.git', '.env', 'node_modules', 'dist', 'coverage']);

const env = {
  // A git hook's variables would point these commands at the real repository.
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('GIT_'))),
  // vitest sets it, and a user's shell does not.
  NODE_ENV: undefined,
  npm_config_prefer_offline: 'true',
  npm_config_audit: 'false',
  npm_config_fund: 'false',
  npm_config_ignore_scripts: 'false',
};

/** Resolves with what the program printed, or rejects with all of its output. */
export function run(cwd: string, program: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(program, args, { cwd, env }, (error, stdout) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`));
      else resolve(stdout);
    });
  });
}

/** Runs one of the repository's development tools. */
export function tool(cwd: string, name: string, ...args: string[]): Promise<string> {
  return run(cwd, join(root, 'node_modules', '.bin', name), ...args);
}

/** Copies the working tree, so that uncommitted changes are tested and dist/ is left alone. */
async function copySource(target: string): Promise<string> {
  const filter = (path: string) => path === root || !NOT_SOURCE.has(basename(path));
  await cp(root, target, { recursive: true, filter });
  return target;
}

/** Returns the path of the tarball that `npm pack` makes. */
export async function pack(directory: string): Promise<string> {
  const source = await copySource(join(directory, 'packed'));
  await symlink(join(root, 'node_modules'), join(source, 'node_modules'));
  await run(source, 'npm', 'pack');
  const { name, version } = await readJson(source, 'package.json');
  return join(source, `${name}-${version}.tgz`);
}

/** Returns the URL of a new git repository that holds the working tree. */
export async function commitToRepository(directory: string): Promise<string> {
  const git = findExecutable('git') ?? missingProgram('git');
  const source = await copySource(join(directory, 'repository'));
  const config = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false'];
  await run(source, git, 'init');
  await run(source, git, 'add', '.');
  await run(
    source,
    git,
    ...config.flatMap((c) => ['-c', c]),
    'commit',
    '--no-verify',
    '-m',
    'Test',
  );
  return `git+${pathToFileURL(source)}`;
}

/** Installs the package in an empty folder, with no optional peer, and adds the consumer's files. */
export async function installInto(folder: string, specifier: string): Promise<void> {
  const { packages } = await readJson(root, 'package-lock.json');
  const locked = ['ioredis', 'kysely', 'zod', '@types/node'].map(
    (name) => `${name}@${packages[`node_modules/${name}`].version}`,
  );
  await mkdir(folder);
  await writeFile(join(folder, 'package.json'), '{ "private": true }');
  await run(folder, 'npm', 'install', specifier, ...locked);

  const consumer = fileURLToPath(new URL('./consumer', import.meta.url));
  await cp(consumer, folder, { recursive: true });
  for (const name of ['typed.mts', 'typed.cts']) {
    await cp(join(consumer, 'typed.ts'), join(folder, name));
  }
}
