import { sql } from 'kysely';
import { describe, expect, test } from 'vitest';
import { gate } from '../../support/index.js';
import { type Db, failure, notes, write } from '../helpers.js';
import { POSTGRES } from './target.js';

const boom = new Error('boom');

async function collect(stream, limit = Number.POSITIVE_INFINITY) {
  const texts = [];
  for await (const { text } of stream) if (texts.push(text) === limit) break;
  return texts;
}

export function kyselyContract(db: Db, { lacks } = POSTGRES) {
  const fencedBy = (token) => db.fencedBy({ prefix: 'kysely', key: 'contract', token });
  const own = (work, on = db) => on.query.transaction().execute(work);

  describe.each([
    ['outside a session', (use) => use(db.query)],
    ['in a session', (use) => db.session(use)],
    ["in kysely's transaction", own],
    ...(lacks.fencing ? [] : [['on a fenced variant', (use) => use(fencedBy(1).query)]]),
  ])('a streamed write %s', (_place, place) => {
    const TEXTS = ['a', 'b', 'c', 'd'];
    const insert = (on) => on.insertInto('notes').values(TEXTS.map((text) => ({ text })));

    test.each([1, 3, 4, 100])('gives its rows in chunks of %i', async (size) => {
      const all = (builder) => place((on) => collect(builder(on).returningAll().stream(size)));
      expect(await all(insert)).toEqual(TEXTS);
      let stored = TEXTS;
      if (!lacks['update returning']) {
        stored = TEXTS.map((text) => text + text);
        const double = (on) => on.updateTable('notes').set({ text: sql`text || text` });
        expect(await all(double)).toEqual(stored);
      }
      expect(await all((on) => on.deleteFrom('notes'))).toEqual(stored);
      expect(await notes(db.query)).toEqual([]);
    });

    test('is whole when the reader stops early, or there is nothing to read', async () => {
      expect(await place((on) => collect(insert(on).returningAll().stream(2), 1))).toEqual(['a']);
      expect(await notes(db.query)).toEqual(TEXTS);
      expect(await place((on) => collect(on.deleteFrom('notes').stream()))).toEqual([]);
      expect(await notes(db.query)).toEqual([]);
    });

    if (!lacks['PostgreSQL syntax']) {
      test('may be inside a select, and may fail', async () => {
        const select = (on) =>
          on
            .with('added', () => insert(on).returningAll())
            .selectFrom('added')
            .selectAll();
        expect(await place((on) => collect(select(on).stream(3)))).toEqual(TEXTS);
        const again = place((on) => collect(select(on).stream(3)));
        expect((await failure(again)).code).toBe('UNIQUE_VIOLATION');
      });
    }
  });

  describe("kysely's own transaction inside a session", () => {
    test('is a savepoint, which db.query and hooks join', async () => {
      const events = [];
      await db.session(async (tx) => {
        await own((inner) => write(inner, 'kept'));
        const undone = own(async (inner) => {
          await Promise.all([write(inner, 'a'), write(db.query, 'b'), write(tx, 'c')]);
          await own((deeper) => write(deeper, 'd'));
          db.afterCommit(() => events.push('committed'));
          db.afterRollback(() => events.push('undone'));
          throw boom;
        });
        expect(await failure(undone)).toBe(boom);
        expect((await failure(own((inner) => write(inner, 'kept')))).code).toBe('UNIQUE_VIOLATION');
        await write(tx, 'later');
      });
      expect([await notes(db.query), events]).toEqual([['kept', 'later'], ['undone']]);
    });

    test('depends on the outer commit', async () => {
      await db.unsafeSession(() => own((inner) => write(inner, 'a')));
      expect(await notes(db.query)).toEqual([]);
    });

    test("does not undo its sibling's work", async () => {
      await db.session(async (tx) => {
        const begun = gate();
        const asked = gate();
        const failing = own(async (inner) => {
          await write(inner, 'undone');
          begun.open();
          await asked.promise;
          throw boom;
        });
        await begun.promise;
        const siblings = [write(tx, 'a'), own((inner) => write(inner, 'b'))];
        asked.open();
        await Promise.all([failure(failing), ...siblings]);
      });
      expect(await notes(db.query)).toEqual(['a', 'b']);
    });

    test('may be controlled, with savepoints of its own', async () => {
      await db.session(async () => {
        for (const how of ['commit', 'rollback']) {
          const controlled = await db.query.startTransaction().execute();
          await write(controlled, how);
          const marked = await controlled.savepoint('mark').execute();
          await failure(write(marked, how));
          await marked.rollbackToSavepoint('mark').execute();
          await controlled[how]().execute();
        }
      });
      expect(await notes(db.query)).toEqual(['commit']);
    });

    test('keeps to its settings, or is refused', async () => {
      const builder = db.query.transaction();
      await db.session(async (tx) => {
        const reading = builder.setAccessMode('read only').execute((inner) => write(inner, 'a'));
        expect((await failure(reading)).code).toBe('READ_ONLY_VIOLATION');
        const stronger = builder.setIsolationLevel('serializable').execute(notes);
        expect((await failure(stronger)).code).toBe('SESSION_MISUSED');
        await write(tx, 'b');
      });
      const writing = db
        .readOnly()
        .session(() => builder.setAccessMode('read write').execute(notes));
      expect((await failure(writing)).code).toBe('SESSION_MISUSED');
    });
  });

  test('a read-only variant streams and has transactions, under its rules', async () => {
    const reader = db.readOnly();
    await write(db.query, 'a');
    expect(await collect(reader.query.selectFrom('notes').selectAll().stream())).toEqual(['a']);
    expect((await failure(own((tx) => write(tx, 'b'), reader))).code).toBe('READ_ONLY_VIOLATION');
  });

  if (!lacks.fencing) {
    test('a fenced variant has transactions, under its rules', async () => {
      await own((tx) => write(tx, 'a'), fencedBy(1));
      expect(await notes(db.query)).toEqual(['a']);
      expect((await failure(own(notes, fencedBy(0)))).code).toBe('STALE_LOCK');
    });
  }
}
