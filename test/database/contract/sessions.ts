import { plainDelay } from 'plinthkit/database';
import { describe, expect, test } from 'vitest';
import { gate } from '../../support/index.js';
import { type Db, failure, never, notes, run, write } from '../helpers.js';
import { POSTGRES } from './target.js';

export function sessionsContract(db: Db, { lacks, raise, sleep } = POSTGRES) {
  const boom = new Error('boom');

  describe('session', () => {
    test('commits on return, with the statements of db.query', async () => {
      const result = await db.session(async (tx) => {
        await write(tx, 'a');
        await write(db.query, 'b');
        return notes(tx);
      });
      expect(result).toEqual(['a', 'b']);
      expect(await notes(db.query)).toEqual(['a', 'b']);
    });

    test.each([boom, 'text', undefined])('rolls back and rethrows %s', async (thrown) => {
      const builtOutside = db.query.insertInto('notes').values({ text: 'b' });
      const session = db.session(async (tx) => {
        await write(tx, 'a');
        await builtOutside.execute();
        throw thrown;
      });
      expect(await failure(session)).toBe(thrown);
      expect(await notes(db.query)).toEqual([]);
    });

    test('rejects when an SQL error was swallowed', async () => {
      let swallowed;
      let next;
      const session = db.session(async (tx) => {
        await write(tx, 'a');
        swallowed = await failure(write(tx, 'a'));
        next = await failure(write(tx, 'b'));
      });
      const error = await failure(session);
      expect([error.code, next.code]).toEqual(['SESSION_ABORTED', 'SESSION_ABORTED']);
      expect(error.cause).toBe(swallowed);
      expect(await notes(db.query)).toEqual([]);
    });

    test('waits for a statement that was started and not awaited', async () => {
      await db.session((tx) => void Promise.all([write(tx, 'a'), write(db.query, 'b')]));
      expect(await notes(db.query)).toEqual(['a', 'b']);
      const failing = db.session((tx) => void write(tx, 'a').catch(() => {}));
      expect((await failure(failing)).code).toBe('SESSION_ABORTED');
    });

    test.each(['commit', 'rollback'])('refuses stragglers after a %s', async (end) => {
      const ended = gate();
      let stragglers;
      await db
        .session((tx) => {
          stragglers = [
            () => write(tx, 'a'),
            () => write(tx.withoutPlugins(), 'b'),
            () => write(db.query, 'c'),
            () => db.session((inner) => write(inner, 'd')),
          ].map((work) => failure(ended.promise.then(work)));
          if (end === 'rollback') throw boom;
        })
        .catch(() => {});
      ended.open();
      for (const error of await Promise.all(stragglers)) expect(error.code).toBe('SESSION_ENDED');
      expect(await notes(db.query)).toEqual([]);
    });

    test('refuses siblings that were waiting when it rolled back', async () => {
      let siblings;
      const session = db.session((tx) => {
        siblings = ['a', 'b'].map((text) => write(tx, text));
        return Promise.all([...siblings, Promise.reject(boom)]);
      });
      expect(await failure(session)).toBe(boom);
      expect((await failure(siblings[1])).code).toBe('SESSION_ENDED');
      expect(await notes(db.query)).toEqual([]);
    });

    test('refuses a saved handle inside a later session', async () => {
      const saved = await db.session((tx) => tx);
      expect((await db.session(() => failure(write(saved, 'a')))).code).toBe('SESSION_ENDED');
    });

    test.each(['commit', 'rollback', 'commit; begin'])('stops after a raw %s', async (text) => {
      const session = db.session(async (tx) => {
        await run(tx, text).catch(() => {});
        await write(tx, 'a').catch(() => {});
      });
      expect((await failure(session)).code).toBe('SESSION_MISUSED');
      expect(await notes(db.query)).toEqual([]);
    });

    test('outside() starts work that outlives a rollback', async () => {
      let audit;
      const session = db.session(async (tx) => {
        await write(tx, 'a');
        audit = db.outside(() => write(db.query, 'audit'));
        throw boom;
      });
      await failure(session);
      await audit;
      expect(await notes(db.query)).toEqual(['audit']);
    });

    if (!lacks['PostgreSQL syntax']) {
      test('sets the isolation for that session only', async () => {
        const show = async (tx) => (await run(tx, 'show transaction_isolation'))[0];
        expect([await db.isolation('serializable').session(show), await db.session(show)]).toEqual([
          { transaction_isolation: 'serializable' },
          { transaction_isolation: 'read committed' },
        ]);
      });
    }

    test('a read-only variant refuses writes everywhere', async () => {
      const reader = db.readOnly();
      for (const attempt of [
        () => reader.session((tx) => write(tx, 'a')),
        () => reader.session(() => db.session(() => write(db.query, 'a'))),
        () => write(reader.query, 'a'),
        () => db.session(() => write(reader.query, 'a')),
      ]) {
        expect((await failure(attempt())).code).toBe('READ_ONLY_VIOLATION');
      }
      expect(await notes(reader.query)).toEqual([]);
    });

    test.each([
      ['40001', 3, 'DATABASE_CONFLICT'],
      ['40P01', 3, 'DATABASE_CONFLICT'],
      ['23505', 1, 'UNIQUE_VIOLATION'],
      ...(lacks['slow statements'] ? [] : [['57014', 1, 'DATABASE_TIMEOUT']]),
    ])('with two retries, SQLSTATE %s takes %i tries', async (state, expected, code) => {
      const retrying = db.retry({ retries: 2, backoff: plainDelay(0) });
      let tries = 0;
      const session = retrying.session(() =>
        retrying.session((tx) => {
          tries++;
          return run(tx, raise(state));
        }),
      );
      expect([(await failure(session)).code, tries]).toEqual([code, expected]);
    });

    test('retries a swallowed conflict, and keeps only the last try', async () => {
      let tries = 0;
      await db.retry({ retries: 1 }).session(async (tx) => {
        await write(tx, `try ${++tries}`);
        if (tries === 1) await run(tx, raise('40001')).catch(() => {});
      });
      expect(await notes(db.query)).toEqual(['try 2']);
    });

    test('an idle session is rolled back, though its callback hangs', async () => {
      const session = db.idleTransactionTimeout(50).session((tx) => write(tx, 'a').then(never));
      expect(await failure(session)).toMatchObject({
        code: 'DATABASE_TIMEOUT',
        deadline: 'idleTransaction',
      });
      expect(await notes(db.query)).toEqual([]);
    });

    if (!lacks['slow statements']) {
      test('a running statement is not idleness', async () => {
        await db
          .idleTransactionTimeout(200)
          .session((tx) => Promise.all([run(tx, sleep(0.3)), write(tx, 'a')]));
        expect(await notes(db.query)).toEqual(['a']);
      });
    }

    if (!lacks['slow statements']) {
      test('a statement that takes too long rolls its session back', async () => {
        const session = db.session(async (tx) => {
          await write(tx, 'a');
          await run(db.statementTimeout(20).query, sleep(1.5));
        });
        expect(await failure(session)).toMatchObject({
          code: 'DATABASE_TIMEOUT',
          deadline: 'statement',
        });
        expect(await notes(db.query)).toEqual([]);
      });
    }

    test('an abort rolls back and rejects with its reason', async () => {
      const controller = new AbortController();
      const work = async (tx) => {
        await write(tx, 'a');
        controller.abort(boom);
        await never();
      };
      expect(await failure(db.session(work, { signal: controller.signal }))).toBe(boom);
      expect(await failure(db.signal(controller.signal).session(never))).toBe(boom);
      expect(await failure(write(db.signal(controller.signal).query, 'b'))).toBe(boom);
      expect(await notes(db.query)).toEqual([]);
    });
  });

  describe('unsafeSession', () => {
    test('commits only when told', async () => {
      expect(await db.unsafeSession((tx) => write(tx, 'a').then(() => 7))).toBe(7);
      await db.unsafeSession((tx) => write(tx, 'b').then(tx.rollback));
      await db.unsafeSession((tx) => write(db.query, 'c').then(tx.commit));
      expect(await notes(db.query)).toEqual(['c']);
    });

    test('a commit stands, and nothing runs after it', async () => {
      const session = db.unsafeSession(async (tx) => {
        await write(tx, 'a');
        await tx.commit();
        for (const late of [() => write(tx, 'b'), tx.commit, tx.rollback]) {
          expect((await failure(late())).code).toBe('SESSION_ENDED');
        }
        throw boom;
      });
      expect(await failure(session)).toBe(boom);
      expect(await notes(db.query)).toEqual(['a']);
    });

    test('cannot commit after an SQL error', async () => {
      const session = db.unsafeSession((tx) => run(tx, 'select * from missing').catch(tx.commit));
      expect((await failure(session)).code).toBe('SESSION_ABORTED');
    });

    test('nested, its commit is subject to the session around it', async () => {
      const session = db.session(async (outer) => {
        await db.unsafeSession((tx) => write(tx, 'a'));
        await db.unsafeSession((tx) => write(tx, 'b').then(tx.commit));
        throw await notes(outer);
      });
      expect(await failure(session)).toEqual(['b']);
      expect(await notes(db.query)).toEqual([]);
    });

    test('refuses a commit from a nested session, which it would wait for', async () => {
      const session = db.unsafeSession((tx) => db.session(tx.commit));
      expect((await failure(session)).code).toBe('SESSION_MISUSED');
    });
  });
}
