// Runs with no configuration at all. It needs service.cjs, which tsc has compiled.
const { NoResultError, sql } = require('kysely');
const { Redis } = require('ioredis');
const { z } = require('zod');
const expected = require('./expected.json');

test('the service runs', async () => {
  const seen = { module: 'cjs', decorators: 'standard', ...expected.service };
  expect(await require('./service.cjs').report).toEqual(seen);
}, 60_000);

test("the kit uses the test's own drivers", async () => {
  const { AppSettings, Database, RedisPool } = require('plinthkit');
  const env = new AppSettings({ REDIS_URL: z.url(), DATABASE_URL: z.url() }).load();
  const [redis, db] = [
    new RedisPool({ url: env.REDIS_URL }),
    new Database({ url: env.DATABASE_URL }),
  ];
  const none = db.query.selectNoFrom(sql`1`.as('n')).where(sql`false`);
  await expect(none.executeTakeFirstOrThrow()).rejects.toBeInstanceOf(NoResultError);
  expect(await redis.use(async (client) => client instanceof Redis)).toBe(true);
  await Promise.all([redis.close(), db.close()]);
}, 60_000);
