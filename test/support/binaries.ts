import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

function pathDirectories(): string[] {
  return (process.env.PATH ?? '').split(delimiter).filter(Boolean);
}

export function findExecutable(name: string): string | undefined {
  return pathDirectories()
    .map((directory) => join(directory, name))
    .find((file) => existsSync(file));
}

/** The folder with PostgreSQL's server programs, which Debian and Homebrew keep off the PATH. */
export function findPostgresDirectory(): string | undefined {
  const initdb = findExecutable('initdb');
  const candidates = [
    ...(initdb ? [dirname(realpathSync(initdb))] : []),
    ...newestFirst('/usr/lib/postgresql', /^\d/),
    ...newestFirst('/opt/homebrew/opt', /^postgresql/),
    ...newestFirst('/usr/local/opt', /^postgresql/),
  ];
  return candidates.find((bin) => ['initdb', 'postgres'].every((p) => existsSync(join(bin, p))));
}

function newestFirst(parent: string, pattern: RegExp): string[] {
  return (existsSync(parent) ? readdirSync(parent) : [])
    .filter((name) => pattern.test(name))
    .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
    .map((name) => join(parent, name, 'bin'));
}

/** The one command that installs every program that the tests run. */
export function installCommand(): string {
  if (process.platform === 'darwin') return 'brew install redis postgresql@17';
  const sudo = process.getuid?.() === 0 ? '' : 'sudo ';
  if (findExecutable('dnf')) return `${sudo}dnf install -y redis postgresql-server openssl git`;
  if (findExecutable('apk')) return `${sudo}apk add redis postgresql openssl git`;
  if (findExecutable('pacman')) return `${sudo}pacman -S redis postgresql openssl git`;
  return `${sudo}sh -c 'apt-get update && apt-get install -y redis-server postgresql openssl git'`;
}

export function missingProgram(name: string): never {
  throw new Error(`This test needs ${name}, which is not installed. Run: ${installCommand()}`);
}
