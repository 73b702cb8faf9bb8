import { existsSync } from 'node:fs';
import { findExecutable, findPostgresDirectory, installCommand, type Program } from './binaries.js';
import { composeWorks } from './compose.js';

export const URL_VARIABLES = { redis: 'TEST_REDIS_URL', postgres: 'TEST_DATABASE_URL' } as const;

export type Service = keyof typeof URL_VARIABLES;

/** What decides where the shared servers come from. */
export interface Machine {
  env: Record<string, string | undefined>;
  /** Whether each program that the tests run is there. */
  installed: Record<Program, boolean>;
  /** Asked only when it matters, because it is slow. */
  composeWorks(): boolean;
  /** True for root in a Debian or Ubuntu container, where installing disturbs nobody. */
  mayInstall: boolean;
}

/**
 * For each server: its variable, else its binaries, else compose, else an installation.
 * `programs` are what the tests run themselves, wherever the shared servers come from.
 */
export function planServers(machine: Machine, programs: Program[]) {
  const { env, installed, mayInstall } = machine;
  const unset = (Object.keys(URL_VARIABLES) as Service[]).filter((s) => !env[URL_VARIABLES[s]]);
  const absent = unset.filter((service) => !installed[service]);
  const fromCompose = absent.length > 0 && machine.composeWorks() ? absent : [];

  if (absent.length > fromCompose.length && !mayInstall) {
    throw new Error(
      `The tests need ${absent.join(' and ')}, but found no binaries, no running Docker and no ` +
        `${absent.map((service) => URL_VARIABLES[service]).join(' or ')}. Run: ${installCommand(absent)}`,
    );
  }
  const fromBinaries = unset.filter((service) => !fromCompose.includes(service));
  const missing = [...new Set([...fromBinaries, ...programs])].filter((name) => !installed[name]);
  return { fromBinaries, fromCompose, missing };
}

export function thisMachine(): Machine {
  return {
    env: process.env,
    installed: {
      redis: Boolean(findExecutable('redis-server')),
      postgres: Boolean(findPostgresDirectory()),
      pgbouncer: Boolean(findExecutable('pgbouncer')),
      nutcracker: Boolean(findExecutable('nutcracker')),
      mariadb: Boolean(findExecutable('mariadbd') && findExecutable('mariadb-install-db')),
      perl: Boolean(findExecutable('perl')),
      git: Boolean(findExecutable('git')),
    },
    composeWorks,
    mayInstall: isRootInDebianContainer(process.getuid?.(), existsSync),
  };
}

export function isRootInDebianContainer(
  uid: number | undefined,
  exists: (path: string) => boolean,
): boolean {
  // Not every runtime leaves a marker, but a Debian that systemd did not boot is rarely a host.
  const isHost = exists('/run/systemd/system') || exists('/run/WSL');
  const isContainer = exists('/.dockerenv') || exists('/run/.containerenv') || !isHost;
  return uid === 0 && exists('/etc/debian_version') && isContainer;
}
