// Loaded first by the npm scripts, so that each works on a fresh clone. It imports only Node itself.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const manifest = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'));
const needed = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });

if (needed.some((name) => !existsSync(new URL(`node_modules/${name}/package.json`, root)))) {
  console.error('Installing the npm dependencies from package-lock.json...');
  // Unlike `npm ci`, this leaves in place what is there already. No dependency needs its scripts.
  const command = 'npm install --no-save --include=dev --ignore-scripts --no-audit --no-fund';
  const { status } = spawnSync(command, { cwd: root, shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) {
    console.error('The dependencies could not be installed. Fix the error above, then run: npm ci');
    process.exit(status ?? 1);
  }
}
