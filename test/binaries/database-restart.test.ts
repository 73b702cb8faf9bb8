import { expect, test } from 'vitest';
import { failure, notes, postgresSchema, run, write } from '../database/helpers.js';
import { gate, startPostgres } from '../support/index.js';

const { open } = postgresSchema();

test('a restart fails the open session, and the pool recovers', async () => {
  await using server = await startPostgres();
  const db = open({ url: server.url, poolSize: 3 });
  await run(db.query, 'create table notes (text text)');
  await Promise.all(['a', 'b', 'c'].map((text) => db.session((tx) => write(tx, text))));
  const session = db.session(async (tx) => {
    await write(tx, 'lost');
    await server.stop();
    await write(tx, 'lost too');
  });
  expect((await failure(session)).code).toBe('DATABASE_UNAVAILABLE');
  expect((await db.health()).primary.error.code).toBe('DATABASE_UNAVAILABLE');
  await server.start();
  const all = gate();
  let inside = 0;
  const meet = () => (++inside === 3 ? all.open() : all.promise);
  await Promise.all([1, 2, 3].map(() => db.session(meet)));
  expect(await notes(db.query)).toEqual(['a', 'b', 'c']);
});
