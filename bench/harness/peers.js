import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import semver from 'semver';

const folder = new URL('..', import.meta.url);
const read = (file) => JSON.parse(readFileSync(new URL(file, folder), 'utf8'));

function isInstalled([name, version]) {
  const manifest = `node_modules/${name}/package.json`;
  return existsSync(new URL(manifest, folder)) && semver.eq(read(manifest).version, version);
}

/** Installs the peers, unless each is there in the version that bench/package.json pins. */
export function installPeers() {
  if (Object.entries(read('package.json').dependencies).every(isInstalled)) return;
  console.error('Installing the peers...');
  const options = { cwd: folder, shell: true, stdio: ['ignore', 2, 2] };
  if (spawnSync('npm ci --ignore-scripts --no-audit --no-fund', options).status !== 0) {
    throw new Error('The peers could not be installed. See the error of npm above.');
  }
}
