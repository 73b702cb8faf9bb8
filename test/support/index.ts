export { gate, recordingLogger, uniqueName, until } from './helpers.js';
export { startMariaDb } from './mariadb.js';
export { startPgBouncer } from './pgbouncer.js';
export { type PostgresServer, startPostgres } from './postgres.js';
export { startProxy, type TcpProxy } from './proxy.js';
export { type RedisServer, startRedis } from './redis.js';
export { startRedisCluster, startSentinel } from './redis-topologies.js';
export { runScript, type Script, startScript } from './script.js';

// global-setup.ts sets both variables, and child processes inherit them.

/** The Redis that all tests share. Touch only keys under a `uniqueName()`. */
export const redisUrl = process.env.TEST_REDIS_URL as string;

/** The PostgreSQL that all tests share. Touch only a schema with a `uniqueName()`. */
export const databaseUrl = process.env.TEST_DATABASE_URL as string;
