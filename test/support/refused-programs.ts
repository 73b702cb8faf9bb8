import { chmodSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryDirectory } from './watchdog.js';

/** What a machine that can run `npm test` may lack, by the suite whose tests may run it. */
const PROGRAMS = {
  binaries: 'redis-server redis-cli initdb postgres psql docker openssl perl python3',
  dialects: 'mariadbd mariadb-install-db',
  package: 'npm npx git',
};

/**
 * A folder of scripts that have those names and fail. At the front of the PATH, it makes a test
 * that needs one of the programs fail on every machine, and not only where it is missing.
 */
export function refusedPrograms() {
  const directory = temporaryDirectory('refused');
  // As root, PostgreSQL's programs run as another user.
  chmodSync(directory.path, 0o755);
  for (const [suite, names] of Object.entries(PROGRAMS)) {
    for (const name of names.split(' ')) {
      const message = `npm test does not run ${name}. Move this test to test/${suite}.`;
      const script = `#!/bin/sh\necho '${message}' >&2\nexit 127\n`;
      writeFileSync(join(directory.path, name), script, { mode: 0o755 });
    }
  }
  return directory;
}
