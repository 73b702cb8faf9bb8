import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';

function pathDirectories(): string[] {
  return (process.env.PATH ?? '').split(delimiter).filter(Boolean);
}

export function findExecutable(name: string): string | undefined {
  // Debian keeps servers in a folder that is only on root's PATH.
  return [...pathDirectories(), '/usr/sbin']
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

export type Program =
  'redis' | 'postgres' | 'pgbouncer' | 'nutcracker' | 'mariadb' | 'git' | 'perl';

export const DEBIAN_PACKAGES: Record<Program, string> = {
  redis: 'redis-server',
  postgres: 'postgresql',
  pgbouncer: 'pgbouncer',
  nutcracker: 'nutcracker',
  mariadb: 'mariadb-server',
  git: 'git',
  perl: 'perl',
};

/** The one command that installs `programs` on this system. */
export function installCommand(programs: Program[]): string {
  const packages = (names: Partial<Record<Program, string>>) =>
    programs.map((program) => names[program] ?? program).join(' ');
  if (process.platform === 'darwin')
    return `brew install ${packages({ postgres: 'postgresql@17' })}`;
  const sudo = process.getuid?.() === 0 ? '' : 'sudo ';
  if (findExecutable('dnf'))
    return `${sudo}dnf install -y ${packages({ postgres: 'postgresql-server', mariadb: 'mariadb-server' })}`;
  if (findExecutable('apk')) return `${sudo}apk add ${packages({ postgres: 'postgresql' })}`;
  if (findExecutable('pacman')) return `${sudo}pacman -S ${packages({ postgres: 'postgresql' })}`;
  return `${sudo}sh -c 'apt-get update && apt-get install -y ${packages(DEBIAN_PACKAGES)}'`;
}

export function missingProgram(name: Program): never {
  throw new Error(
    `This test needs ${name}, which is not installed. Run: ${installCommand([name])}`,
  );
}
