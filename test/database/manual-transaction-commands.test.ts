import { expect, test } from 'vitest';
import { failure, notes, postgresSchema, run, write } from './helpers.js';

const { open } = postgresSchema();
const boom = new Error('boom');

test.each(['rollback and chain', 'rollback; begin'])(
  '%s cannot lose a write in silence',
  async (text) => {
    const session = open().session((tx) => write(tx, 'a').then(() => run(tx, text)));
    expect((await failure(session)).code).toBe('SESSION_MISUSED');
  },
);

test("a user's own savepoint may be rolled back to", async () => {
  const db = open();
  await db.session((tx) => write(tx, 'a').then(() => run(tx, 'savepoint s; rollback to s')));
  expect(await notes(db.query)).toEqual(['a']);
});

test.each(['connection', 'transaction'])(
  "a saved handle of kysely's %s() is refused",
  async (kind) => {
    const db = open();
    const { saved } = await db.query[kind]().execute(async (saved) => ({ saved }));
    await expect(write(saved, 'a')).rejects.toThrow();
    expect(await notes(db.query)).toEqual([]);
  },
);

test("a sibling in kysely's own transaction does not outlive its rollback", async () => {
  const db = open();
  let siblings;
  const transaction = db.query.transaction().execute(async (tx) => {
    siblings = Promise.allSettled([
      run(tx, 'select pg_sleep(0.05)'),
      write(tx, 'a'),
      write(tx, 'b'),
    ]);
    await new Promise(setImmediate);
    throw boom;
  });
  expect(await failure(transaction)).toBe(boom);
  await siblings;
  expect(await notes(db.query)).toEqual([]);
});

test('a COMMIT in a text that then fails is not reported as a rollback', async () => {
  const db = open();
  let undone = false;
  const session = db.session(async (tx) => {
    db.afterRollback(() => {
      undone = true;
    });
    await write(tx, 'a');
    await run(tx, 'commit; begin; select 1 / 0');
  });
  await failure(session);
  expect([undone, await notes(db.query)]).toEqual([false, ['a']]);
});
