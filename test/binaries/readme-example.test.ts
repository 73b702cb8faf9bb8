import { createServer } from 'node:http';
import { sql } from 'kysely';
import { expect, onTestFinished, test } from 'vitest';
import { postgresSchema } from '../database/helpers.js';
import { blockRunner } from '../docs/block-runner.js';
import { blocksOf } from '../docs/blocks.js';
import { startRedis } from '../support/index.js';

const { url: databaseUrl, admin } = postgresSchema();
const { run } = blockRunner();

test("the README's example charges the bank, and its cache sees the commit", async () => {
  const charges = [];
  const bank = createServer((request, response) => {
    charges.push([request.method, request.url, request.headers['idempotency-key']]);
    response.end();
  });
  await new Promise((listening) => bank.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void bank.close());
  // The example uses the default prefix, which is not the test's own on a shared Redis.
  await using redis = await startRedis();
  await sql`create table orders as select 'a' as id, false as paid`.execute(admin.query);

  const [{ code }, ...others] = blocksOf('README.md');
  expect(others).toEqual([]);
  const use = `
    console.log(String((await getOrder('a')).paid));
    await pay('a');
    console.log(String((await getOrder('a')).paid));`;
  const outcome = await run('readme', code + use, {
    REDIS_URL: redis.url,
    DATABASE_URL: databaseUrl,
    BANK_URL: `http://127.0.0.1:${bank.address().port}`,
  });
  expect(outcome).toMatchObject({ code: 0, stdout: 'false\ntrue\n', stderr: '' });
  expect(charges).toEqual([['POST', '/charges', 'a']]);
});
