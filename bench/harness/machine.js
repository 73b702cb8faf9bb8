import { cpus, totalmem } from 'node:os';
import { Redis } from 'ioredis';
import pg from 'pg';

/** The hardware and the servers' versions, in a sentence. */
export async function describeMachine() {
  const redis = new Redis(process.env.TEST_REDIS_URL);
  const [, redisVersion] = /redis_version:(\S+)/.exec(await redis.info('server'));
  redis.disconnect();

  const postgres = new pg.Client(process.env.TEST_DATABASE_URL);
  await postgres.connect();
  const { rows } = await postgres.query('show server_version');
  await postgres.end();

  const hardware = `${cpus().length} x ${cpus()[0].model} with ${Math.round(totalmem() / 2 ** 30)} GiB`;
  const servers = `Redis ${redisVersion} and PostgreSQL ${rows[0].server_version.split(' ')[0]}`;
  return `Measured on ${hardware}, Node ${process.versions.node}, ${servers}.`;
}
