// Copied into a folder where the package is installed. The argument is `import` or `require`.
import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);
const dynamicImport = (path) => import(path);
const [load, other] =
  process.argv[2] === 'require' ? [require, dynamicImport] : [dynamicImport, require];

const paths = {};
for (const key of Object.keys(require('plinthkit/package.json').exports)) {
  if (key === './package.json') continue;
  const path = key.replace('.', 'plinthkit');
  const namesOf = async (how) => Object.keys(await how(path)).sort();
  paths[key] = { names: await namesOf(load), otherNames: await namesOf(other) };
}

const { z } = await load('zod');
const { AppSettings } = await load('plinthkit/settings');
const { RedisPool } = await other('plinthkit/redis');
const { RedisLRU } = await load('plinthkit/cache');
const { DistributedLock } = await load('plinthkit/lock');

const settings = new AppSettings({
  PORT: z.number().int().default(3000),
  REDIS_URL: z.string().default('memory://'),
})
  .source({ PORT: '8080' })
  .load();
const redis = new RedisPool({ url: settings.REDIS_URL });

let loads = 0;
const getUser = new RedisLRU(redis, { ttl: '10m' }).wrap('user', async (id) => {
  loads++;
  return { id, joined: new Date(0) };
});
await getUser(7);
const user = await getUser(7);

const locks = new DistributedLock(redis, { ttl: '10s' });
const held = await locks.run('order:1', async (lock) => lock.held);
await redis.close();

const used = { port: settings.PORT, loads, joined: user.joined.getTime(), held };
console.log(JSON.stringify({ paths, used }));
