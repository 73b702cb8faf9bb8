import { execFile, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { disposable, uniqueName } from './helpers.js';
import { afterOwnExit } from './watchdog.js';

const COMPOSE_FILE = fileURLToPath(new URL('../../docker-compose.yml', import.meta.url));

const SERVICES = {
  redis: { port: 6379, url: (address: string) => `redis://${address}` },
  postgres: {
    port: 5432,
    url: (address: string) => `postgres://postgres:local-only@${address}/test`,
  },
};

/** True if Docker has the compose plugin and its daemon answers. */
export function composeWorks(): boolean {
  return [['compose', 'version'], ['info']].every(
    (args) => spawnSync('docker', args, { stdio: 'ignore', timeout: 20_000 }).status === 0,
  );
}

/** Starts one service of docker-compose.yml, in a project of its own and on a free port. */
export async function startComposeService(service: keyof typeof SERVICES) {
  const project = ['compose', '--file', COMPOSE_FILE, '--project-name', uniqueName('plinthkit')];
  const env = { ...process.env, REDIS_PORT: '', POSTGRES_PORT: '' };
  const compose = (...args: string[]) =>
    promisify(execFile)('docker', [...project, ...args], { env, timeout: 600_000 });
  const down = ['down', '--volumes', '--timeout', '1'];
  const cancel = afterOwnExit('docker "$@"', ...project, ...down);
  async function dispose() {
    await compose(...down);
    cancel();
  }

  try {
    await compose('up', '--detach', '--wait', service);
    const { port, url } = SERVICES[service];
    const { stdout } = await compose('port', service, `${port}`);
    return { url: url(stdout.trim()), ...disposable(dispose) };
  } catch (error) {
    await dispose().catch(() => {});
    throw error;
  }
}
