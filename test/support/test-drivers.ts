import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';

const folder = new URL('../dialects/drivers/', import.meta.url);
const stamp = new URL('node_modules/.installed', folder);

/** Loads a package of test/dialects/drivers. */
export const requireDriver = createRequire(folder);

/** Installs them, unless that was done for this lock file and this Node. */
export function installTestDrivers(say: (line: string) => void): void {
  const wanted = process.versions.modules + readFileSync(new URL('package-lock.json', folder));
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  say('Installing better-sqlite3. Without a prebuilt binary, that needs python3, make and g++.');
  const { status, stderr, error } = spawnSync(
    'npm',
    ['ci', '--ignore-scripts=false', '--no-audit', '--no-fund'],
    // Optimising SQLite takes a minute, and the tests gain nothing from it.
    { cwd: folder, env: { ...process.env, CFLAGS: '-O0', CXXFLAGS: '-O0' }, encoding: 'utf8' },
  );
  if (status !== 0) throw new Error(`npm ci failed in ${folder.pathname}:\n${error ?? stderr}`);
  writeFileSync(stamp, wanted);
}
