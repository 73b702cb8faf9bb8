import { beforeEach, expect, test } from 'vitest';
import { inspector, keysUnder } from '../../cache/helpers.js';
import { run as execute, postgresSchema } from '../../database/helpers.js';
import { redisUrl, startProxy, uniqueName } from '../../support/index.js';
import { blockRunner } from '../block-runner.js';
import { blocksOf, fencesOf } from '../blocks.js';

const PAGE = 'docs/guides/cache-a-query.md';
const { url, admin } = postgresSchema();
const { run, write, writeFilesOf } = blockRunner();

const blocks = blocksOf(PAGE);
const env = { REDIS_URL: redisUrl, DATABASE_URL: url, CACHE_PREFIX: '', FORCE_COLOR: undefined };

/** Runs `code` in a process of its own, and gives what it printed. */
async function withProducts(code, changes = {}) {
  const imports = `
    import { setTimeout } from 'node:timers/promises';
    import { db } from './clients.js';
    import { getProduct, setPrice } from './products.js';
    const price = async () => String((await getProduct(1)).price);`;
  const outcome = await run('use', imports + code, { ...env, ...changes });
  expect(outcome.code, outcome.stderr).toBe(0);
  return outcome.stdout.trim();
}

/** Caches the price, and then commits another in a process that dies without reaching Redis. */
async function loseAnInvalidation() {
  expect(await withProducts('console.log(await price());')).toBe('100');
  await using proxy = await startProxy(redisUrl);
  proxy.refuse();
  await withProducts('await setPrice(1, 120); process.exit();', { REDIS_URL: proxy.url });
}

beforeEach(async () => {
  env.CACHE_PREFIX = uniqueName('guide');
  const { code } = fencesOf(PAGE).find(({ language }) => language === 'sql');
  await execute(admin.query, `drop table if exists products; ${code}`);
  await writeFilesOf(PAGE);
});

test('main.ts prints what its comments say', async () => {
  const { code } = blocks.find(({ file }) => file === 'main.ts');
  const promised = Array.from(code.matchAll(/; \/\/ (.*\n)/g), ([, line]) => line);
  expect(promised).toHaveLength(2);
  const stdout = promised.join('');
  expect(await run('main', code, env)).toMatchObject({ code: 0, stdout, stderr: '' });
  expect(await keysUnder(inspector(), env.CACHE_PREFIX)).not.toEqual([]);
});

test('a session sees its own price, and its rollback keeps the cached entry', async () => {
  const printed = await withProducts(`
    const before = await price();
    const inside = await db.session(async () => {
      await setPrice(1, 120);
      throw new Error(await price());
    }).catch(({ message }) => message);
    console.log(before, inside, await price(), String(getProduct.stats().hits));`);
  expect(printed).toBe('100 120 100 1');
});

test('by default, the old price stays when the process dies after the commit', async () => {
  await loseAnInvalidation();
  expect(await withProducts('console.log(await price());')).toBe('100');
});

test('with durable, the next process performs the lost invalidation', async () => {
  await write('cache.js', blocks.find(({ file }) => !file).code);
  await loseAnInvalidation();
  expect(await execute(admin.query, 'select from plinthkit_invalidations_v1')).toHaveLength(1);
  const printed = await withProducts(`
    while ((await price()) === '100') await setTimeout(20);
    console.log(await price());`);
  expect(printed).toBe('120');
});
