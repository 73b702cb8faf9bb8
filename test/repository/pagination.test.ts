import { sql } from 'kysely';
import { column, defineTable, intId, Repository } from 'plinthkit/repository';
import { expect, test } from 'vitest';
import * as z from 'zod';
import { encodeCursor } from '../../src/repository/query/cursor.js';
import { recordingLogger } from '../support/index.js';
import { code, ids, user, withTables } from './helpers.js';

const { open } = withTables();

async function walk(repository, filter, options) {
  const seen = [];
  let after = null;
  do {
    const page = await repository.cursorPage(filter, { ...options, after });
    seen.push(...page.items);
    after = page.next;
  } while (after && seen.length < 50);
  return seen;
}

test('cursors visit each row once, through ties, nulls, microseconds and mixed directions', async () => {
  const { db, samples } = open();
  await sql`insert into samples (data, at, ratio, flag, big)
    select '1', timestamptz '2020-01-01' + nullif(n % 4, 0) * interval '1 microsecond',
      nullif(n % 3, 0) / 7.0, nullif(n % 5, 0) > 2, 9007199254740992 + n % 2
    from generate_series(1, 24) n`.execute(db.query);
  const keys = ['at', '-at', 'ratio', '-ratio', 'flag', '-big'];
  for (const orderBy of [[], ['-id'], ...keys.flatMap((a) => keys.map((b) => [a, b]))]) {
    const seen = await walk(samples, {}, { orderBy, limit: 5 });
    expect(seen, orderBy.join()).toEqual(await samples.filter({}, { orderBy }));
  }
});

test('cursors visit the NULLs of a column whose schema allows none', async () => {
  const logger = recordingLogger();
  const { db } = open({ logger });
  await sql`create table scores as
    select n as id, nullif(n % 3, 0) as round, nullif(n % 4, 0) as points
    from generate_series(1, 13) n`.execute(db.query);
  const table = defineTable('scores', {
    id: intId(),
    round: column(z.int()),
    points: column(z.int()),
  });
  const scores = new Repository(db, table);
  const filter = { id: { ne: 6 } };
  for (const orderBy of [['round'], ['round', 'points'], ['-round', 'points'], ['round', '-id']]) {
    const all = await scores.filter(filter, { orderBy });
    expect(all).toHaveLength(12);
    // The pages end before, at and past the last row that has a round.
    for (const limit of [1, 3, 4, 5, 9]) {
      expect(await walk(scores, filter, { orderBy, limit }), `${orderBy} by ${limit}`).toEqual(all);
    }
  }
  expect(logger.lines[0].message).toContain('Make the schema nullable');
});

test('a cursor of version 1 is written and read', async () => {
  const { users } = open();
  await users.createMany([user('a'), user('b')]);
  const stored = '1.WyIxIl0.2rd0Rq9W8D1b';
  expect((await users.cursorPage({}, { limit: 1 })).next).toBe(stored);
  expect(ids((await users.cursorPage({}, { after: stored })).items)).toEqual([2]);
});

test('an edited or foreign cursor is refused', async () => {
  const { users, samples } = open();
  await users.createMany([user('a'), user('b')]);
  const { next } = await users.cursorPage({}, { limit: 1 });
  const edited = next.replace(/\..*\./, `.${Buffer.from('["x"]').toString('base64url')}.`);
  for (const after of ['', 'junk', 7, edited, next.slice(0, -1)]) {
    expect(await code(users.cursorPage({}, { after }))).toBe('INVALID_CURSOR');
  }
  expect(await code(users.cursorPage({}, { after: next, orderBy: '-id' }))).toBe('INVALID_CURSOR');
  expect(await code(samples.cursorPage({}, { after: next }))).toBe('INVALID_CURSOR');
  expect(await users.cursorPage({}, { after: next, limit: 1 })).toMatchObject({
    items: [{ id: 2 }],
    next: null,
  });
});

test('numbered pages break ties by id', async () => {
  const { users } = open();
  await users.createMany([...'abcde'].map((name) => user(name)));
  await users.update(1, { age: 1 });
  const page = await users.page({}, { orderBy: 'role', limit: 2, page: 2 });
  expect({ ...page, items: ids(page.items) }).toEqual({
    items: [3, 4],
    total: 5,
    page: 2,
    pages: 3,
  });
  expect(await users.page({}, { page: 9 })).toMatchObject({ items: [], total: 5 });
});

test('a cursor with a right checksum and an impossible value is refused', async () => {
  const { users } = open();
  await users.create(user('a'));
  for (const position of ['["x"]', '["1\\u0000"]', '["99999999999999999999"]']) {
    const after = encodeCursor('users', [{ name: 'id', descending: false }], position);
    await expect(users.cursorPage({}, { after })).rejects.toMatchObject({
      code: 'INVALID_CURSOR',
    });
  }
});

test('a cursor survives the removal of its row and an insert before it', async () => {
  const { users } = open();
  await users.createMany([...'bcde'].map((name) => user(name)));
  const { next } = await users.cursorPage({}, { orderBy: 'email', limit: 2 });
  await users.deleteMany({ id: { lte: 2 } }, { force: true });
  await users.create(user('a'));
  const { items } = await users.cursorPage({}, { orderBy: 'email', after: next });
  expect(ids(items)).toEqual([3, 4]);
  expect(ids(await users.filter({}, { orderBy: 'email', offset: 1, limit: 1 }))).toEqual([3]);
});
