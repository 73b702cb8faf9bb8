import { expect, test } from 'vitest';
import { failure, postgresSchema, run } from '../database/helpers.js';
import { startPostgres } from '../support/index.js';

const { open } = postgresSchema();
const lock = (token) => ({ prefix: 'app', key: 'job', token });

test('a role that cannot create the table is told what to create', async () => {
  await using server = await startPostgres();
  const owner = open({ url: server.url });
  await run(owner.query, 'create role app login; revoke create on schema public from public');
  const fenced = open({ url: server.url.replace('postgres@', 'app@') }).fencedBy(lock(1));
  const { message } = await failure(fenced.session(() => {}));
  await run(owner.query, message.slice(message.indexOf('create table')));
  await run(owner.query, 'grant select, insert, update on plinthkit_fences_v1 to app');
  expect(await fenced.session(() => 'done')).toBe('done');
});
