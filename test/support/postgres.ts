import { execFile, execFileSync } from 'node:child_process';
import { chown } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findPostgresDirectory, missingProgram } from './binaries.js';
import { type Daemon, LOOPBACK, onFreePort, startDaemon } from './daemon.js';
import { disposable, disposeAll } from './helpers.js';
import { temporaryDirectory } from './watchdog.js';

export interface PostgresServer extends AsyncDisposable {
  url: string;
  port: number;
  /** A fast shutdown: open sessions are terminated, and committed data stays. */
  stop(): Promise<void>;
  start(): Promise<void>;
  restart(): Promise<void>;
  /** A streaming replica, which is disposed of with this server at the latest. */
  startReplica(): Promise<PostgresServer>;
  dispose(): Promise<void>;
}

const SETTINGS = [
  `listen_addresses=${LOOPBACK}`,
  'unix_socket_directories=',
  'fsync=off',
  'shared_buffers=32MB',
  'max_connections=200',
  // A replica without a slot needs the log from where its backup began.
  'wal_keep_size=128MB',
].flatMap((setting) => ['-c', setting]);

/** A PostgreSQL of the test's own, to stop or restart. */
export function startPostgres(): Promise<PostgresServer> {
  return startFrom('initdb', '--username=postgres --auth=trust --encoding=UTF8 --locale=C');
}

/** Fills a data directory with `program`, and serves it. */
async function startFrom(program: string, args: string): Promise<PostgresServer> {
  const bin = findPostgresDirectory() ?? missingProgram('postgres');
  const directory = temporaryDirectory('postgres');
  const account = unprivilegedAccount();
  if (account) await chown(directory.path, account.uid, account.gid);
  const where = { cwd: directory.path, ...account };
  const data = ['-D', join(directory.path, 'data')];
  await promisify(execFile)(join(bin, program), [...data, '--no-sync', ...args.split(' ')], where);

  let daemon: Daemon;
  async function startOn(port: number) {
    daemon = await startDaemon(join(bin, 'postgres'), [...data, '-p', `${port}`, ...SETTINGS], {
      ...where,
      ready: /ready to accept (read.only )?connections/,
      killSignal: 'SIGQUIT',
    });
    return port;
  }
  const port = await onFreePort(startOn);
  const url = `postgres://postgres@${LOOPBACK}:${port}/postgres`;
  const replicas: PostgresServer[] = [];

  return {
    url,
    port,
    stop: () => daemon.stop('SIGINT'),
    start: async () => void (await startOn(port)),
    async restart() {
      await daemon.stop('SIGINT');
      await startOn(port);
    },
    async startReplica() {
      const args = `--dbname=${url} --write-recovery-conf --checkpoint=fast`;
      const replica = await startFrom('pg_basebackup', args);
      replicas.push(replica);
      return replica;
    },
    ...disposable(async () => {
      await Promise.all([disposeAll(replicas), daemon.stop()]);
      await directory.dispose();
    }),
  };
}

/** PostgreSQL refuses to run as root. */
function unprivilegedAccount() {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}
