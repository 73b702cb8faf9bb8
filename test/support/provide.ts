import { spawnSync } from 'node:child_process';
import { DEBIAN_PACKAGES, installCommand, type Program } from './binaries.js';
import { startComposeService } from './compose.js';
import { disposable, disposeAll, startAll } from './helpers.js';
import { startPostgres } from './postgres.js';
import { type Machine, planServers, type Service, URL_VARIABLES } from './provisioning.js';
import { startRedis } from './redis.js';

const FROM_BINARIES = { redis: startRedis, postgres: startPostgres };

/**
 * Starts the shared servers that `machine.env` does not name, and names them there. It installs
 * the missing ones of `programs` where it may, and says how to elsewhere.
 */
export async function provideServers(
  machine: Machine,
  programs: Program[],
  say: (line: string) => void,
) {
  const { fromBinaries, fromCompose, missing } = planServers(machine, programs);
  if (missing.length > 0) {
    if (machine.mayInstall) install(missing, say);
    else say(`Some tests will fail for a missing program. Run: ${installCommand(missing)}`);
  }
  if (fromCompose.length > 0) say(`Starting ${fromCompose.join(' and ')} with docker compose.`);

  async function publish(service: Service, starting: Promise<AsyncDisposable & { url: string }>) {
    const server = await starting;
    machine.env[URL_VARIABLES[service]] = server.url;
    return server;
  }
  const servers = await startAll([
    ...fromBinaries.map((service) => publish(service, FROM_BINARIES[service]())),
    ...fromCompose.map((service) => publish(service, startComposeService(service))),
  ]);
  return disposable(() => disposeAll(servers));
}

function install(programs: Program[], say: (line: string) => void): void {
  const packages = programs.map((program) => DEBIAN_PACKAGES[program]);
  say(`Running as root in a container: installing ${packages.join(', ')} with apt-get.`);
  for (const args of [['update'], ['install', '-y', '--no-install-recommends', ...packages]]) {
    const { status, stderr, error } = spawnSync('apt-get', args, {
      env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    if (status === 0) continue;
    throw new Error(
      `apt-get ${args[0]} failed:\n${error ?? stderr}\nRun: ${installCommand(programs)}`,
    );
  }
}
