import { disposeAll, startAll } from './helpers.js';
import { startPostgres } from './postgres.js';
import { startRedis } from './redis.js';

export default async function setup() {
  const starters = { TEST_REDIS_URL: startRedis, TEST_DATABASE_URL: startPostgres };
  const servers = await startAll(
    Object.entries(starters)
      .filter(([variable]) => !process.env[variable])
      .map(async ([variable, start]) => {
        const server = await start();
        process.env[variable] = server.url;
        return server;
      }),
  );
  return () => disposeAll(servers);
}
