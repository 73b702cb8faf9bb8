import { spawnSync } from 'node:child_process';
import { installCommand } from './binaries.js';
import { startComposeService } from './compose.js';
import { disposable, disposeAll, startAll } from './helpers.js';
import { startPostgres } from './postgres.js';
import { type Machine, planServers, type Service, URL_VARIABLES } from './provisioning.js';
import { startRedis } from './redis.js';

const FROM_BINARIES = { redis: startRedis, postgres: startPostgres };

/** Starts the shared servers that `machine.env` does not name, and names them there. */
export async function provideServers(machine: Machine, say: (line: string) => void) {
  const { fromBinaries, fromCompose, install } = planServers(machine);
  if (install.length > 0) {
    say(`Running as root in a container: installing ${install.join(', ')} with apt-get.`);
    aptGet('update');
    aptGet('install', '-y', '--no-install-recommends', ...install);
  } else if (Object.values(machine.installed).includes(false)) {
    say(`Some tests will fail for a missing program. To pass them, run: ${installCommand()}`);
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

function aptGet(...args: string[]): void {
  const { status, stderr, error } = spawnSync('apt-get', args, {
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  if (status === 0) return;
  throw new Error(`apt-get ${args[0]} failed:\n${error ?? stderr}\nRun: ${installCommand()}`);
}
