import pg from 'pg';
import { expect, onTestFinished, test } from 'vitest';
import { databaseUrl } from './index.js';

test('the shared database answers', async () => {
  const client = new pg.Client(databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  expect((await client.query('select 1 as one')).rows).toEqual([{ one: 1 }]);
});
