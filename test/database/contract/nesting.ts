import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { gate } from '../../support/index.js';
import { type Db, failure, never, notes, run, write } from '../helpers.js';

export function nestingContract(db: Db) {
  const boom = new Error('boom');

  describe('nested sessions', () => {
    test('an SQL error undoes only its own session', async () => {
      await db.session(async (tx) => {
        await write(tx, 'a');
        const twice = (inner) => write(inner, 'b').then(() => write(inner, 'b'));
        expect((await failure(db.session(twice))).code).toBe('UNIQUE_VIOLATION');
        const swallowing = db.session((inner) => twice(inner).catch(() => {}));
        expect((await failure(swallowing)).code).toBe('SESSION_ABORTED');
        await write(tx, 'c');
      });
      expect(await notes(db.query)).toEqual(['a', 'c']);
    });

    test('the outer handle joins the nested session that uses it', async () => {
      await db.session(async (tx) => {
        await failure(db.session(() => write(tx, 'a').then(() => Promise.reject(boom))));
        await db.session(() => write(tx, 'b'));
      });
      expect(await notes(db.query)).toEqual(['b']);
    });

    test("a rollback never takes the parent's concurrent write with it", async () => {
      const inside = gate();
      const started = gate();
      await db.session(async (tx) => {
        const nested = db.session(async (inner) => {
          await write(inner, 'nested');
          inside.open();
          await started.promise;
          throw boom;
        });
        await inside.promise;
        const parents = write(tx, 'parent');
        started.open();
        await Promise.all([failure(nested), parents]);
      });
      expect(await notes(db.query)).toEqual(['parent']);
    });

    test('any tree of concurrent sessions keeps exactly the writes that no failure covers', () => {
      const { tree } = fc.letrec((tie) => ({
        tree: fc.record({
          fails: fc.boolean(),
          children: fc.oneof(
            { maxDepth: 3 },
            fc.constant([]),
            fc.array(tie('tree'), { minLength: 1, maxLength: 3 }),
          ),
        }),
      }));
      const play = ({ fails, children }, path) =>
        db.session(async (tx) => {
          await write(tx, `${path}a`);
          const nested = children.map((child, index) => play(child, `${path}${index}`));
          await Promise.allSettled([...nested, write(db.query, `${path}b`)]);
          if (fails) throw boom;
        });
      const kept = ({ fails, children }, path) =>
        fails ? [] : [`${path}a`, `${path}b`, ...children.flatMap((c, i) => kept(c, path + i))];
      const property = fc.asyncProperty(fc.array(tree, { maxLength: 4 }), async (children) => {
        await run(db.query, 'delete from notes');
        await play({ children }, '');
        expect((await notes(db.query)).sort()).toEqual(kept({ children }, '').sort());
      });
      return fc.assert(property, { seed: 6, numRuns: 20 });
    });

    test('a failing parent ends the nested sessions that are running or waiting', async () => {
      const inside = gate();
      let nested;
      const session = db.session(async () => {
        nested = [
          failure(db.session((tx) => write(tx, 'a').then(inside.open).then(never))),
          failure(db.session((tx) => write(tx, 'b'))),
        ];
        await inside.promise;
        throw boom;
      });
      expect(await failure(session)).toBe(boom);
      for (const error of await Promise.all(nested)) expect(error.code).toBe('SESSION_ENDED');
      expect(await notes(db.query)).toEqual([]);
    });

    test('aborting one, running or waiting, leaves its parent whole', async () => {
      const controller = new AbortController();
      const aborted = db.signal(controller.signal);
      await db.session(async (tx) => {
        const abort = () => controller.abort(boom);
        const running = aborted.session((inner) => write(inner, 'a').then(abort).then(never));
        const waiting = aborted.session((inner) => write(inner, 'b'));
        expect(await Promise.all([failure(running), failure(waiting)])).toEqual([boom, boom]);
        await write(tx, 'c');
      });
      expect(await notes(db.query)).toEqual(['c']);
    });

    test('a read-only one leaves its parent writable', async () => {
      await db.session(async (tx) => {
        await db.readOnly().session(notes);
        await write(tx, 'a');
        await failure(db.readOnly().session((inner) => write(inner, 'b')));
        await write(tx, 'c');
      });
      expect(await notes(db.query)).toEqual(['a', 'c']);
    });

    test('one cannot ask for more isolation than its transaction has', async () => {
      const strict = db.isolation('serializable');
      expect((await failure(db.session(() => strict.session(notes)))).code).toBe('SESSION_MISUSED');
      expect(await strict.session(() => db.isolation('read committed').session(notes))).toEqual([]);
    });
  });
}
