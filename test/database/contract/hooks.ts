import { describe, expect, test } from 'vitest';
import { currentContext } from '../../../src/core/context.js';
import { gate, recordingLogger } from '../../support/index.js';
import { type Db, failure, notes, write } from '../helpers.js';

export function hooksContract(db: Db) {
  const boom = new Error('boom');

  function recorder() {
    const events: string[] = [];
    const watch = (name: string) => {
      db.afterCommit(() => events.push(`${name} committed`));
      db.afterRollback(() => events.push(`${name} undone`));
    };
    return { events, watch };
  }

  describe('hooks', () => {
    test('run in order, outside the session, before it resolves', async () => {
      let seen;
      await db.session(async (tx) => {
        db.afterCommit(() => db.session((next) => write(next, 'b')));
        db.afterCommit(async () => {
          seen = await notes(db.query);
        });
        await write(tx, 'a');
      });
      expect(seen).toEqual(['a', 'b']);
    });

    test.each([
      [false, ['failed undone', 'end', 'outer committed', 'released committed']],
      [true, ['failed undone', 'end', 'outer undone', 'released undone']],
    ])('follow the fate of their own writes (outer fails: %s)', async (fails, expected) => {
      const { events, watch } = recorder();
      await db
        .session(async () => {
          watch('outer');
          await db.session(() => watch('released'));
          await failure(db.session(() => Promise.reject(watch('failed'))));
          events.push('end');
          if (fails) throw boom;
        })
        .catch(() => {});
      expect(events).toEqual(expected);
    });

    test('a failure is logged, and changes neither the outcome nor later hooks', async () => {
      const logger = recordingLogger();
      await db.logger(logger).session(async (tx) => {
        db.afterCommit(() => Promise.reject(boom));
        db.afterCommit(() => write(db.query, 'b'));
        await write(tx, 'a');
      });
      expect(await notes(db.query)).toEqual(['a', 'b']);
      expect(logger.lines).toMatchObject([{ message: 'An afterCommit hook failed' }]);
    });

    test('without a session, afterCommit runs at once and afterRollback never', () => {
      const { events, watch } = recorder();
      watch('alone');
      expect(events).toEqual(['alone committed']);
    });

    test('one that is added late gets the outcome that the session had', async () => {
      const { events, watch } = recorder();
      const ended = gate();
      let late;
      const session = db.session(() => {
        late = ended.promise.then(() => watch('late'));
        throw boom;
      });
      await failure(session);
      ended.open();
      await late;
      expect(events).toEqual(['late undone']);
    });

    test('the session is published in the ambient context', async () => {
      let inHook = 'not run';
      const ambient = await db.session(async () => {
        const { session } = currentContext();
        await db.session(() => {
          expect(currentContext().session.outer).toBe(session);
          currentContext().session.afterCommit(() => {
            inHook = currentContext().session;
          });
        });
        expect([session.open, inHook]).toEqual([true, 'not run']);
        return session;
      });
      expect([ambient.open, inHook]).toEqual([false, undefined]);
    });
  });
}
