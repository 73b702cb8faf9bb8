import { execFile } from 'node:child_process';
import { chown } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findExecutable, missingProgram } from './binaries.js';
import { LOOPBACK, onFreePort, startDaemon } from './daemon.js';
import { disposable } from './helpers.js';
import { unprivilegedAccount } from './postgres.js';
import { temporaryDirectory } from './watchdog.js';

/** A MariaDB of the test's own, with an empty database `test`. */
export async function startMariaDb() {
  const server = findExecutable('mariadbd') ?? missingProgram('mariadb');
  const install = findExecutable('mariadb-install-db') ?? missingProgram('mariadb');
  const directory = temporaryDirectory('mariadb');
  const account = unprivilegedAccount();
  if (account) await chown(directory.path, account.uid, account.gid);
  const where = { cwd: directory.path, ...account };
  const settings = [
    '--no-defaults',
    `--datadir=${join(directory.path, 'data')}`,
    `--tmpdir=${directory.path}`,
    '--innodb-log-file-size=8M',
    '--innodb-flush-log-at-trx-commit=0',
    '--character-set-server=utf8mb4',
  ];
  const login = '--auth-root-authentication-method=normal';
  await promisify(execFile)(install, [...settings, login], where);

  const { port, daemon } = await onFreePort(async (port) => {
    const address = [`--bind-address=${LOOPBACK}`, `--port=${port}`, '--socket=socket'];
    const options = { ...where, ready: /ready for connections/, killSignal: 'SIGKILL' } as const;
    return { port, daemon: await startDaemon(server, [...settings, ...address], options) };
  });
  return {
    url: `mysql://root@${LOOPBACK}:${port}/test`,
    ...disposable(async () => {
      await daemon.stop();
      await directory.dispose();
    }),
  };
}
